import type { JSX } from "preact";
import type { Change } from "../../../review/change.ts";
import type { FlagKind } from "../../../review/flags/flags.ts";
import { humanize, number } from "../words.ts";
import { Badge, type Tone } from "./badge.tsx";
import type { IconName } from "./icon.tsx";

interface Meaning {
  label: string;
  tone: Tone;
  icon: IconName;
  text: string;
}

export const PROOFS: Record<Change["proof"], Meaning> = {
  proven: { label: "Proven", tone: "good", icon: "shield", text: "Its tests fail without it, and the old ones pass." },
  unproven: {
    label: "Unproven",
    tone: "warn",
    icon: "warning",
    text: "The new tests pass without it too, or the old tests fail with it.",
  },
  untested: { label: "Untested", tone: "quiet", icon: "dash", text: "It changes no test file." },
  not_run: { label: "No proof", tone: "quiet", icon: "dash", text: "Its tests were not tried without it." },
};

const FLAGS: Record<FlagKind, [label: string, tone: Tone, text: string]> = {
  old_tests_fail: ["Old tests fail", "bad", "Either the behaviour was meant to change, or the tests were weakened."],
  tests_removed: ["Tests removed", "bad", "Tests were deleted or turned off."],
  protected_path: ["Protected path", "bad", "It touches files that control checks, agents or hooks."],
  reviewer: ["Reviewer", "bad", "The reviewer agent objected, or gave no usable answer."],
  dependencies: ["Dependencies", "warn", "It changes a lock file."],
  large: ["Large", "warn", "It changes over 500 lines."],
  flaky: ["Flaky", "warn", "A check failed and then passed on the same files."],
};

export function flagMeaning(kind: string): Meaning {
  const [label, tone, text] = FLAGS[kind as FlagKind] ?? [humanize(kind), "warn", ""];
  return { label, tone, icon: "flag", text };
}

export function MeaningBadge({ of: { label, tone, icon } }: { of: Meaning }): JSX.Element {
  return <Badge tone={tone} icon={icon}>{label}</Badge>;
}

/** A change's proof and flags. */
export function ChangeBadges({ change: { proof, flags } }: { change: Change }): JSX.Element {
  return (
    <span class="badges">
      <MeaningBadge of={PROOFS[proof]} />
      {flags.map(({ kind }) => <MeaningBadge key={kind} of={flagMeaning(kind)} />)}
    </span>
  );
}

/** The reviewer agent's objections, or why it gave no usable answer. */
export function FlagReasons({ flags }: Pick<Change, "flags">): JSX.Element {
  const reasons = flags.flatMap(({ reasons = [] }) => reasons);
  return <>{reasons.map((reason, index) => <p key={index} class="prose said">{reason}</p>)}</>;
}

export function Size({ of }: { of: Pick<Change, "insertions" | "deletions"> }): JSX.Element {
  return (
    <span class="size">
      <span class={of.insertions > 0 ? "good" : "quiet"}>+{number(of.insertions)}</span>{" "}
      <span class={of.deletions > 0 ? "bad" : "quiet"}>−{number(of.deletions)}</span>
    </span>
  );
}
