// Imported as text, so that the bundle and the compiled program hold the skills.

import architectureDeepening from "../../../skills/architecture-deepening/SKILL.md" with { type: "text" };
import architectureReview from "../../../skills/architecture-review/SKILL.md" with { type: "text" };
import diagnose from "../../../skills/diagnose/SKILL.md" with { type: "text" };
import grillWithDocs from "../../../skills/grill-with-docs/SKILL.md" with { type: "text" };
import handoff from "../../../skills/handoff/SKILL.md" with { type: "text" };
import prototype from "../../../skills/prototype/SKILL.md" with { type: "text" };
import setupAgentSkills from "../../../skills/setup-agent-skills/SKILL.md" with { type: "text" };
import tdd from "../../../skills/tdd/SKILL.md" with { type: "text" };
import toIssues from "../../../skills/to-issues/SKILL.md" with { type: "text" };
import toPrd from "../../../skills/to-prd/SKILL.md" with { type: "text" };
import triage from "../../../skills/triage/SKILL.md" with { type: "text" };
import useDevnexus from "../../../skills/use-devnexus/SKILL.md" with { type: "text" };
import worktree from "../../../skills/worktree/SKILL.md" with { type: "text" };
import zoomOut from "../../../skills/zoom-out/SKILL.md" with { type: "text" };

export const CORE_SKILLS: Record<string, string> = {
  "use-devnexus": useDevnexus,
  "worktree": worktree,
  "diagnose": diagnose,
  "tdd": tdd,
  "handoff": handoff,
  "triage": triage,
  "architecture-review": architectureReview,
  "setup-agent-skills": setupAgentSkills,
  "grill-with-docs": grillWithDocs,
  "to-issues": toIssues,
  "to-prd": toPrd,
  "prototype": prototype,
  "zoom-out": zoomOut,
  "architecture-deepening": architectureDeepening,
};
