import {
  type JSONRPCMessage,
  parseJSONRPCMessage,
  ProtocolErrorCode,
  type Transport,
} from "@modelcontextprotocol/server";
import { toJson } from "../command/output/output.ts";
import { MB } from "../system/limits.ts";
import { isRecord } from "../system/text/json.ts";

const MESSAGE_BYTES = 8 * MB;
const TOO_LONG = `A message may have ${MESSAGE_BYTES / MB} MB at most.`;
const LINE_FEED = 10;

/** Newline-delimited JSON. The SDK's transport does not answer an invalid message, and stops after a long one. */
export class LineTransport implements Transport {
  onmessage?: (message: JSONRPCMessage) => void;
  onclose?: () => void;

  constructor(private readonly write: (text: string) => void) {}

  start(): Promise<void> {
    return Promise.resolve();
  }

  send(message: object): Promise<void> {
    this.write(`${toJson(message)}\n`);
    return Promise.resolve();
  }

  close(): Promise<void> {
    this.onclose?.();
    return Promise.resolve();
  }

  /** Hands on each message, until the input ends. */
  async read(input: ReadableStream<Uint8Array>): Promise<void> {
    let decoder = new TextDecoder();
    let line = "";
    let size = 0;
    const endLine = () => {
      if (size <= MESSAGE_BYTES) this.#receive(line + decoder.decode());
      else this.#refuse(ProtocolErrorCode.InvalidRequest, TOO_LONG, idIn(line));
      decoder = new TextDecoder();
      line = "";
      size = 0;
    };
    for await (const chunk of input) {
      for (let start = 0; start < chunk.length;) {
        const end = chunk.indexOf(LINE_FEED, start);
        const part = chunk.subarray(start, end < 0 ? undefined : end);
        line += decoder.decode(part, { stream: true });
        // Of a line that is too long only the two ends are kept, since the id is at one of them.
        if ((size += part.length) > MESSAGE_BYTES) line = line.slice(0, 200) + line.slice(-200);
        if (end < 0) break;
        endLine();
        start = end + 1;
      }
    }
    endLine();
  }

  #receive(line: string): void {
    if (!line.trim()) return;
    let value: unknown;
    try {
      value = JSON.parse(line);
    } catch {
      return this.#refuse(ProtocolErrorCode.ParseError, "This line is not JSON. Send one JSON-RPC message a line.");
    }
    const message = asMessage(value);
    if (message) return this.onmessage?.(message);
    // Replying to an invalid response could start an endless exchange.
    if (isRecord(value) && !("method" in value) && ("error" in value || "result" in value)) return;
    const id = isRecord(value) ? value.id : undefined;
    this.#refuse(ProtocolErrorCode.InvalidRequest, "This is not a single JSON-RPC 2.0 message.", id);
  }

  /** In MCP an id is a string or an integer, and never null. So an answer to a message without such an id has none. */
  #refuse(code: ProtocolErrorCode, message: string, id?: unknown): void {
    const isValid = typeof id === "string" || Number.isSafeInteger(id);
    this.send({ jsonrpc: "2.0", id: isValid ? id : undefined, error: { code, message } });
  }
}

function asMessage(value: unknown): JSONRPCMessage | null {
  try {
    return parseJSONRPCMessage(value);
  } catch {
    return null;
  }
}

/** The id of a message that cannot be parsed, so that its sender need not wait for a timeout. */
function idIn(ends: string): unknown {
  const id = String.raw`"id"\s*:\s*(0|[1-9]\d*|"[\w.:-]*")`;
  const found = ends.match(`^\\s*\\{[^{]*${id}`) ?? ends.match(`${id}[^{}]*\\}\\s*$`);
  return found ? JSON.parse(found[1]) : undefined;
}
