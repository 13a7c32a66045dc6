import { type Span, WHOLE_DIFF } from "../git/diffs.ts";
import type { Git } from "../git/git.ts";
import { readCommits } from "../git/graph.ts";
import { applySpans } from "../git/replay.ts";
import { withScratchObjects } from "../git/trial-merges.ts";
import type { Workspace } from "../project/workspace.ts";
import { type Feedback, feedbackOn } from "../store/items/feedback.ts";
import type { Verification } from "../store/records.ts";
import { type Attempt, attemptsOfItems } from "../store/runs/attempts.ts";
import { findRun } from "../store/runs/runs.ts";
import type { Landing } from "../store/work/landings.ts";
import { stripControls } from "../system/text/text.ts";
import { sourceOrNull } from "../worktrees/work-branch/targets.ts";
import type { Change } from "./change.ts";
import { describeChanges } from "./changes.ts";
import { findEntry } from "./find.ts";
import { type Entry, readReview } from "./read.ts";
import { requestOf } from "./requests.ts";

export interface ShownChange {
  change: Change;
  /** A unified diff, with paths from the top of the repository. */
  diff: string;
  /** The checks that ran when its latest part landed. */
  verification: Verification[];
  attempts: Attempt[];
  feedback: Feedback[];
  /** What the agent said of the last run that added to it. */
  agentSummary: string | null;
  /** The address of its pull request. */
  url: string | null;
  /** The repository that holds it, and its last commit there. */
  sourceRoot: string | null;
  headCommit: string;
}

export interface ShowRequest {
  id: string;
  componentId?: string;
  /** Gives the diff the colours of the user's Git, and makes it safe to write to a terminal. */
  forTerminal?: { colour: boolean };
}

export async function showChange(workspace: Workspace, request: ShowRequest): Promise<ShownChange> {
  const { store } = workspace;
  const { entries } = await readReview(workspace, { all: true });
  const entry = await findEntry(workspace, entries, request.id, request.componentId);
  const [change] = await describeChanges(workspace, [entry]);
  const { landing } = entry.parts.at(-1)!;
  const runId = change.runIds.at(-1);
  return {
    change,
    diff: await diffOf(workspace, entry, request.forTerminal),
    verification: landing.verification,
    attempts: entry.ref && (await attemptsOfItems(store, [entry.ref])).get(entry.id) || [],
    feedback: entry.ref ? await feedbackOn(store, entry.ref) : [],
    agentSummary: runId && (await findRun(store, runId))?.run.summary || null,
    url: (await requestOf(workspace, landing))?.url ?? null,
    sourceRoot: sourceOrNull(workspace, landing)?.sourceRoot ?? null,
    headCommit: landing.commit,
  };
}

export async function diffOf(
  workspace: Workspace,
  entry: Entry,
  terminal?: ShowRequest["forTerminal"],
): Promise<string> {
  const { host } = workspace;
  const landings = entry.parts.map(({ landing }) => landing);
  let diff = "";
  for (const group of Map.groupBy(landings, ({ scope, componentId }) => `${scope}:${componentId}`).values()) {
    const git = sourceOrNull(workspace, group[0])?.git;
    const spans = git ? await presentSpans(git, group) : [];
    if (spans.length < group.length) host.warn(`Some commits of ${entry.id} are not here, so its diff is incomplete.`);
    if (!git || spans.length === 0) continue;
    diff += spans.length === 1 ? await spanDiff(git, spans[0], terminal) : await withScratchObjects(
      host,
      git,
      async (git) => {
        // One diff reads best. If other work came between its parts on the same lines, each is shown by itself.
        const { tree, clean } = await applySpans(git, spans[0].commit, spans.slice(1));
        let text = "";
        for (const span of clean ? [{ ...spans[0], commit: tree }] : spans) text += await spanDiff(git, span, terminal);
        return text;
      },
    );
  }
  return diff;
}

/** Git may have dropped the commits of an accepted change, and then its copies are shown. */
async function presentSpans(git: Git, landings: Landing[]): Promise<Span[]> {
  const choices = landings.map(({ decision, baseCommit, commit }): Span[] => {
    const copy = decision?.state === "accepted" && decision.made?.branch !== landings[0].targetBranch && decision.made;
    return [{ baseCommit, commit }, ...copy && copy.commitIds.length > 0 ? [copy] : []];
  });
  const present = await readCommits(git, choices.flat().map(({ commit }) => commit));
  return choices.flatMap((spans) => spans.find(({ commit }) => present.has(commit)) ?? []);
}

async function spanDiff(git: Git, span: Span, terminal: ShowRequest["forTerminal"]): Promise<string> {
  const flags = [...WHOLE_DIFF, "--no-textconv", "--find-renames", "--src-prefix=a/", "--dst-prefix=b/"];
  const read = async (colour: string) => {
    const args = ["-c", "core.quotePath=false", "diff", ...flags, `--color=${colour}`, span.baseCommit, span.commit];
    const text = await git.runOrThrow([...args, "--"]);
    return text && `${text}\n`;
  };
  const plain = await read("never");
  if (!terminal) return plain;
  const hasColour = terminal.colour &&
    await git.runOrNull(["config", "--get-colorbool", "color.diff", "true"], { env: { TERM: "xterm" } }) === "true";
  const coloured = hasColour ? (await read("always")).split("\n") : [];
  // A file's own escape codes could hide a line from the reviewer, so a line that has any is shown without colour.
  return plain.split("\n").map((line, index) => {
    const text = line.replace(/\r$/, "");
    if (stripControls(text) === text) return coloured[index]?.replace("\r", "") ?? text;
    return [...text].map((each) => stripControls(each) || `<U+${hexOf(each)}>`).join("");
  }).join("\n");
}

const hexOf = (character: string): string => character.codePointAt(0)!.toString(16).toUpperCase().padStart(4, "0");
