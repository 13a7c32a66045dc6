import type { ComponentChildren, JSX } from "preact";
import { humanize } from "../words.ts";
import { Icon, type IconName } from "./icon.tsx";

export type Tone = "good" | "bad" | "warn" | "busy" | "accent" | "quiet";

const WORDS_BY_TONE: [Tone, string[]][] = [
  ["good", ["completed", "confirmed", "done", "passed", "landed", "merged", "accepted"]],
  ["bad", ["failed", "contradicted", "unknown", "preexisting", "missing", "rejected"]],
  ["warn", ["blocked", "backoff", "paused"]],
  ["busy", ["started", "in_progress", "submitted", "handed_off", "revising"]],
  ["accent", ["ready", "pending"]],
];

export function toneOf(word: string): Tone {
  return WORDS_BY_TONE.find(([, words]) => words.includes(word))?.[0] ?? "quiet";
}

export function Badge(
  { tone = "quiet", icon, children }: { tone?: Tone; icon?: IconName; children: ComponentChildren },
): JSX.Element {
  return <span class={`badge ${tone}`}>{icon && <Icon name={icon} />}{children}</span>;
}

export function StatusBadge({ status }: { status: string }): JSX.Element {
  return <Badge tone={toneOf(status)}>{humanize(status)}</Badge>;
}

const VERDICT_ICONS = { confirmed: "shield", contradicted: "warning", unconfirmed: "dash" } as const;

export function VerdictBadge({ verdict }: { verdict: keyof typeof VERDICT_ICONS }): JSX.Element {
  return <Badge tone={toneOf(verdict)} icon={VERDICT_ICONS[verdict]}>{humanize(verdict)}</Badge>;
}

export function Dot({ tone, pulses = false }: { tone: Tone; pulses?: boolean }): JSX.Element {
  return <span class={`dot ${tone} ${pulses ? "pulses" : ""}`} aria-hidden="true" />;
}
