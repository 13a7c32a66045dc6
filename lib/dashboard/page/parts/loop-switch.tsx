import type { JSX } from "preact";
import type { Overview } from "../../../reports/overview.ts";
import { useAction } from "../queries.ts";
import { Dot, type Tone } from "./badge.tsx";
import { Problem } from "./frame.tsx";
import { Icon } from "./icon.tsx";

const STATES: Record<Overview["status"], [Tone, string]> = {
  disabled: ["quiet", "Automation is off"],
  locked: ["busy", "Running"],
  blocked: ["warn", "Held"],
  backoff: ["warn", "Backing off"],
  idle: ["quiet", "Idle"],
  ready: ["good", "Ready"],
};

function stateOf({ brake, liveRuns, status }: Overview): [Tone, string] {
  if (brake?.kind === "paused") return ["warn", "Paused"];
  if (liveRuns.length > 0) return STATES.locked;
  return STATES[brake && status !== "disabled" ? "blocked" : status];
}

/** The loop's state, and the button that pauses or resumes it. */
export function LoopSwitch({ overview }: { overview: Overview }): JSX.Element {
  const { run, isBusy, failure } = useAction();
  const isPaused = overview.brake?.kind === "paused";
  const [tone, state] = stateOf(overview);
  const toggle = () => isPaused ? run("automation resume") : run("automation pause", { reason: "from the dashboard." });
  return (
    <div class="loop" role="group" aria-label="The loop">
      <span class="loop-state" role="status">
        <Dot tone={tone} pulses={tone === "busy"} />
        {state}
      </span>
      {overview.status !== "disabled" && (
        <button
          type="button"
          class="button"
          aria-disabled={isBusy}
          onClick={() => isBusy || toggle()}
        >
          <Icon name={isPaused ? "play" : "pause"} />
          {isPaused ? "Resume" : "Pause"}
        </button>
      )}
      <Problem failure={failure} />
    </div>
  );
}
