import type { GateDecision } from "../../../lib/automation/gate/gate.ts";
import type { Style, Text } from "../../../lib/command/output/style.ts";

export function gateLines(
  { status, summary, remedy }: Pick<GateDecision, "status" | "summary" | "remedy">,
  style: Style,
): Text {
  return [style.wrap(`${style.bold(style.status(status))}  ${summary}`), remedy && style.wrap(remedy).map(style.dim)];
}
