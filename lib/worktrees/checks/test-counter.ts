import { testingData } from "../../project/plugins/builtin/file-roles.ts";
import { stripControls } from "../../system/text/text.ts";

/** Proof has test files print this as their last act, where the runner gives no count. */
export const END_OF_TEST_FILE = "dev-nexus reached the end of a test file";

/** No runner's summary is longer, so the rest of a line is not kept. */
const LONGEST_LINE = 500;

/** Reads from a check's output how many tests passed. An exit code of 0 does not say that any test ran. */
export class TestCounter {
  readonly #forms = [...testingData("testCounts"), { passed: new RegExp(`${END_OF_TEST_FILE}$`), notRun: undefined }]
    .map((form) => ({ ...form, isSeen: false, count: 0 }));
  readonly #streams = new Map<string, { decoder: TextDecoder; rest: string }>();

  add(bytes: Uint8Array, name: string): void {
    const stream = this.#streams.get(name) ?? { decoder: new TextDecoder(), rest: "" };
    const lines = (stream.rest + stream.decoder.decode(bytes, { stream: true })).split(/[\r\n]/);
    this.#streams.set(name, { ...stream, rest: lines.pop()!.slice(0, LONGEST_LINE) });
    for (const line of lines) this.#read(line);
  }

  /** Undefined if the output had no count in a known form. */
  finish(): number | undefined {
    for (const { rest } of this.#streams.values()) this.#read(rest);
    const seen = this.#forms.filter(({ isSeen }) => isSeen);
    return seen.length > 0 ? seen.reduce((sum, { count }) => sum + Math.max(0, count), 0) : undefined;
  }

  #read(raw: string): void {
    const line = stripControls(raw.slice(0, LONGEST_LINE)).trimEnd();
    const amountOf = (match?: RegExpExecArray | null) => match ? Number(match[1] ?? 1) : 0;
    for (const form of line ? this.#forms : []) {
      const passed = form.passed.exec(line);
      form.isSeen ||= passed !== null;
      form.count += amountOf(passed) - amountOf(form.notRun?.exec(line));
    }
  }
}
