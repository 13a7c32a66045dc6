import type { SessionUpdate } from "@agentclientprotocol/sdk";

const SIGN_OF_LIFE_MS = 500;
const LONGEST_LINE = 64 * 1024;

/**
 * Prints what happens in a session, one JSON event to a line. The agent's text arrives in pieces, and is printed in
 * whole lines, since a secret that was cut in two would not be redacted from the log.
 */
export class Transcript {
  #text = "";
  #printedAt = -Infinity;

  constructor(private readonly write: (text: string) => void) {}

  print(type: string, fields: object = {}): void {
    this.#flush(this.#text.length);
    this.#write({ type, ...fields });
  }

  add(update: SessionUpdate): void {
    const { sessionUpdate: type, ...fields } = update;
    if (type === "available_commands_update" || type === "user_message_chunk") return;
    if (type !== "agent_message_chunk" && type !== "agent_thought_chunk") return this.print(type, fields);
    if (update.sessionUpdate === "agent_message_chunk" && update.content.type === "text") {
      this.#text += update.content.text;
      this.#flush(this.#text.length > LONGEST_LINE ? this.#text.length : this.#text.lastIndexOf("\n") + 1);
    }
    // A long thought or line must not count as silence.
    if (performance.now() - this.#printedAt >= SIGN_OF_LIFE_MS) this.#write({ type: "writing" });
  }

  #flush(length: number): void {
    const text = this.#text.slice(0, length);
    this.#text = this.#text.slice(length);
    if (text.trim()) this.#write({ type: "message", text });
  }

  #write(event: object): void {
    this.#printedAt = performance.now();
    this.write(`${JSON.stringify(event)}\n`);
  }
}
