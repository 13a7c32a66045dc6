import { Sandbox } from "../../support/sandbox.ts";
import { commandOf } from "../support/build.ts";

/** A sandbox whose commands are run by a release's program, each as a process. */
export class ReleaseSandbox extends Sandbox {
  constructor(readonly build) {
    super();
    this.env.DENO_DIR = build.cache;
  }

  override spawn(...args) {
    return this.start([...commandOf(this.build, this.now), ...args]);
  }

  override run(...args) {
    const command = this.spawn(...args.filter((each) => typeof each !== "object"));
    // A loop that waits for its next tick would otherwise hang the recording.
    const limit = setTimeout(() => command.kill("SIGTERM"), 60_000);
    return command.ended.finally(() => clearTimeout(limit));
  }

  /** Packs folders of the sandbox. The POSIX format keeps the files' times to the nanosecond. */
  async pack(archive, ...args) {
    const flags = ["--format=posix", "--pax-option=delete=atime,delete=ctime", "--sort=name", "--numeric-owner"];
    const tar = new Deno.Command("tar", { args: ["czf", archive, ...flags, ...args], cwd: this.dir });
    if (!(await tar.spawn().status).success) throw new Error(`${archive} could not be written.`);
  }

  [Symbol.asyncDispose]() {
    return this.close();
  }
}
