const MASK = new TextEncoder().encode("***");

/** Masks secrets in a stream of bytes, also where one is split between chunks. */
export class Redaction {
  readonly #secrets: Uint8Array[];
  readonly #isFirstByte = new Uint8Array(256);
  #held: Uint8Array = new Uint8Array();

  constructor(secrets: string[], private pass: (bytes: Uint8Array) => void) {
    this.#secrets = secrets.map((secret) => new TextEncoder().encode(secret)).sort((a, b) => b.length - a.length);
    for (const [first] of this.#secrets) this.#isFirstByte[first] = 1;
  }

  write(chunk: Uint8Array): void {
    const bytes = this.#held.length === 0 ? chunk : new Uint8Array(this.#held.length + chunk.length);
    if (bytes !== chunk) {
      bytes.set(this.#held);
      bytes.set(chunk, this.#held.length);
    }
    let passed = 0;
    let at = 0;
    while (at < bytes.length) {
      const secret = this.#isFirstByte[bytes[at]] && this.#secretAt(bytes, at);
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

  /** The secret that starts at `at`, or whose start matches the remaining bytes. */
  #secretAt(bytes: Uint8Array, at: number): Uint8Array | undefined {
    for (const secret of this.#secrets) {
      let same = 0;
      while (same < secret.length && bytes[at + same] === secret[same]) same++;
      if (same === secret.length || at + same === bytes.length) return secret;
    }
  }

  /** Passes on what only looked like the start of a secret. */
  end(): void {
    if (this.#held.length > 0) this.pass(this.#held);
  }
}
