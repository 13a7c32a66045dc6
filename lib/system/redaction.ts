const MASK = new TextEncoder().encode("***");

/** Strikes secrets from a stream of bytes, also where one is split between chunks. */
export class Redaction {
  readonly #secrets: Uint8Array[];
  #held = new Uint8Array();

  constructor(secrets: string[], private pass: (bytes: Uint8Array) => void) {
    this.#secrets = secrets.map((secret) => new TextEncoder().encode(secret)).sort((a, b) => b.length - a.length);
  }

  write(chunk: Uint8Array): void {
    const bytes = new Uint8Array(this.#held.length + chunk.length);
    bytes.set(this.#held);
    bytes.set(chunk, this.#held.length);
    let [passed, at] = [0, 0];
    while (at < bytes.length) {
      const secret = this.#secretAt(bytes, at);
      if (!secret) at++;
      else if (at + secret.length > bytes.length) break;
      else {
        this.pass(bytes.subarray(passed, at));
        this.pass(MASK);
        passed = at += secret.length;
      }
    }
    if (at > passed) this.pass(bytes.subarray(passed, at));
    this.#held = bytes.slice(at);
  }

  /** The secret that starts here, as far as the bytes go. */
  #secretAt(bytes: Uint8Array, at: number): Uint8Array | undefined {
    for (const secret of this.#secrets) {
      if (secret[0] !== bytes[at]) continue;
      if (bytes.subarray(at, at + secret.length).every((byte, index) => byte === secret[index])) return secret;
    }
  }

  /** Passes on what only looked like the start of a secret. */
  end(): void {
    if (this.#held.length > 0) this.pass(this.#held);
  }
}
