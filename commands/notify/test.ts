import { defineCommand } from "../../lib/command/declaration.ts";
import { homePath } from "../../lib/command/fields.ts";
import type { Message } from "../../lib/notifications/message.ts";
import { send } from "../../lib/notifications/send.ts";
import { EXAMPLE, readTargets } from "../../lib/notifications/targets.ts";
import { NexusError } from "../../lib/system/errors.ts";
import { timestamp } from "../../lib/system/host.ts";
import { runAlone } from "../terminal.ts";

/**
 * Every message has `event`, `project`, `host`, `createdAt` and `text`. The event `attention` adds up to four entries
 * as `attention`. The event `summary` adds `summary`, with `stoppedReason`, `runCount`, `doneCount`, `attentionCount`,
 * `toReviewCount` and `usage`. In `text`, an invisible space follows each `@`, so that a title cannot mention anyone.
 *
 * A loop looks for news around each run and every 20 seconds, or every 5 minutes where that means asking a service. A
 * target has 15 seconds to answer, and redirects are not followed. A failure is tried again, with waits of up to 5
 * minutes. The next loop sends whatever is left, and a summary for up to three days. A new target is sent the whole
 * list.
 */
const command = defineCommand({
  name: "notify test",
  summary: "Send a test notification to each target in the home config",
  details: "A target is named by its place in the list, since its URL is a secret.",
  example: "",
  writes: true,
  input: { homePath },
  async run({ homePath }, { host }) {
    const { configPath, targets, faults } = await readTargets(host, homePath);
    if (targets.length + faults.length === 0) {
      throw new NexusError("no_notify_target", `${configPath} names no target for notifications.`, `Add: ${EXAMPLE}`);
    }
    const message: Message = { event: "test", project: null, host: host.hostname(), createdAt: timestamp(host) };
    const tried = await Promise.all(targets.map(async (target) => {
      const problem = await send(host, target, message, host.signal);
      return { name: target.name, kind: "url" in target ? target.format : "command", sent: !problem, problem };
    }));
    const invalid = faults.map(({ name, problem }) => ({ name, kind: "invalid", sent: false, problem }));
    return {
      configPath,
      targets: [...tried, ...invalid].sort((a, b) => a.name.localeCompare(b.name, "en", { numeric: true })),
    };
  },
  render: ({ configPath, targets }, style) => [
    targets.map(({ name, kind, problem }) =>
      style.wrap(
        `${name} (${kind}): ${problem ? `${style.red("not sent.")} ${problem}` : style.green("sent")}`,
        "  ",
        "",
      )
    ),
    targets.some(({ sent }) => !sent) && style.dim(`The targets are in ${configPath}`),
  ],
  failed: ({ targets }) => targets.some(({ sent }) => !sent),
});

export default command;
if (import.meta.main) await runAlone(command);
