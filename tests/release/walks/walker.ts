import assert from "node:assert/strict";
import { sdkClient } from "../../mcp/sdk-client.ts";
import { commandNames } from "../support/interface.ts";
import { JsonKeys } from "../support/json-keys.ts";

/** Runs commands with `--json` in a sandbox, and collects the keys of their results. */
export class Walker {
  keys = new JsonKeys();
  #names;

  constructor(readonly box, readonly build) {
    this.#names = commandNames(build);
  }

  /** `line` is split at spaces, and each of `more` is one more argument. */
  async exits(expected, line, ...more) {
    const { exitCode, ...result } = await this.box.json(...line.split(" "), ...more);
    assert.equal(exitCode, expected, `${line}: ${JSON.stringify(result).slice(0, 2000)}`);
    const name = this.#names.findLast((name) => `${line} `.startsWith(`${name} `));
    return this.keys.add(expected === 1 || expected === 2 ? `error ${result.code}` : name, result);
  }

  ok(line, ...more) {
    return this.exits(0, line, ...more);
  }

  connect() {
    return sdkClient(this.box, [...this.build.command, "mcp-stdio"]);
  }

  async tool(client, name, input) {
    const result = await client.call(name, input);
    assert(result.ok, `${name}: ${JSON.stringify(result)}`);
    return this.keys.add(`tool ${name}`, result);
  }

  /** Makes a worktree for a new item, with one commit. */
  async startItem(title, file = `${title}.txt`) {
    const { workItem: { id } } = await this.ok("automation enqueue --title", title);
    const { worktree: { worktreePath: path } } = await this.ok("worktree prepare --work-item", id);
    return { id, path, commit: this.box.commit(path, file, `${title}\n`) };
  }
}
