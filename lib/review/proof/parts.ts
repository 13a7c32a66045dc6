import { posix } from "node:path";
import type { Span } from "../../git/diffs.ts";
import type { Git } from "../../git/git.ts";
import { type FileRoles, testingData } from "../../project/plugins/builtin/file-roles.ts";
import { globMatcher } from "../../system/files/globs.ts";
import { testSettingsOf, withTestSettings } from "./test-settings.ts";
import { type Edit, renamesIn, textOf, type Version, withText } from "./trees.ts";

/** A change in three parts. Each edit's `before` undoes only that part, so a manifest can be in two of them. */
export interface Parts {
  tests: Edit[];
  runners: Edit[];
  code: Edit[];
}

export async function partsOf(git: Git, roles: FileRoles, commands: string[], edits: Edit[]): Promise<Parts> {
  const parts: Parts = { tests: [], runners: [], code: [] };
  for (const edit of edits) {
    const isRunner = roles.isRunner(edit.path);
    const settings = isRunner && testSettingsOf(edit.path);
    if (roles.isTest(edit.path)) parts.tests.push(edit);
    else if (!settings) (isRunner ? parts.runners : parts.code).push(edit);
    // A manifest that was deleted or moved took its package along.
    else if (!edit.after) parts.code.push(edit);
    else {
      const [before, after] = [await textOf(git, edit.before), await textOf(git, edit.after)];
      const withOldSettings = await withTestSettings(settings, after, before, commands);
      const withOldCode = edit.before && await withTestSettings(settings, before, after, commands);
      const undoneBy = async (text: string | null) => (
        { ...edit, before: text === null ? null : await withText(git, edit.after, text) }
      );
      if (withOldSettings !== after) parts.runners.push(await undoneBy(withOldSettings));
      if (withOldCode === before) parts.code.push(edit);
      else if (withOldCode !== after && withOldSettings !== before) parts.code.push(await undoneBy(withOldCode));
    }
  }
  return parts;
}

export function undoing(edits: Edit[]): Map<string, Version> {
  return new Map(edits.map(({ path, before }) => [path, before]));
}

/**
 * The old tests and runner files, at their new paths where they moved together with code. One that moved alone keeps
 * its old path, since the runner may not look for it at the new one.
 */
export async function followingRenames(git: Git, span: Span, parts: Parts): Promise<Map<string, Version>> {
  const files = undoing([...parts.tests, ...parts.runners]);
  const renames = await renamesIn(git, span);
  const codeMoves = new Set(renames.filter(({ from }) => parts.code.some(({ path }) => path === from)).map(moveOf));
  for (const { from, to } of renames.filter((each) => files.get(each.from) && codeMoves.has(moveOf(each)))) {
    files.set(to, files.get(from)!).set(from, null);
  }
  for (const { from, to } of renames.filter((each) => testSettingsOf(each.from) && files.has(each.to))) {
    const [old, now] = [parts.code.find(({ path }) => path === from), parts.runners.find(({ path }) => path === to)];
    if (!old || !now) continue;
    const [text, donor] = [await textOf(git, now.after), await textOf(git, old.before)];
    files.set(to, await withText(git, now.after, await withTestSettings(testSettingsOf(from)!, text, donor, [])));
  }
  return files;
}

/** The two folders without the end that they share, so that all files of one moved folder give the same answer. */
function moveOf({ from, to }: { from: string; to: string }): string {
  const [left, right] = [from, to].map((path) => posix.dirname(path).split("/").filter((name) => name !== "."));
  while (left.length > 0 && left.at(-1) === right.at(-1)) for (const each of [left, right]) each.pop();
  return left.length + right.length > 0 ? `${left.join("/")}\0${right.join("/")}` : `${from}\0${to}`;
}

export const linesOf = (text: string): string[] => text.split("\n").map((line) => line.trim()).filter(Boolean);

/** Imports and headings change when tests move, so not every line has to be found again. */
const MOVED_SHARE = 0.8;

/** The deleted test files whose lines were added to other test files, as when one file is split or two are joined. */
export async function movedTestsIn(git: Git, { tests }: Parts): Promise<string[]> {
  const deleted = tests.filter(({ after }) => !after);
  const present = new Set<string>();
  const added = new Set<string>();
  for (const { before, after } of deleted.length > 0 ? tests.filter(({ after }) => after) : []) {
    const old = new Set(linesOf(await textOf(git, before)));
    for (const line of linesOf(await textOf(git, after))) (old.has(line) ? present : added).add(line);
  }
  const moved: string[] = [];
  for (const { path, before } of deleted) {
    const lines = linesOf(await textOf(git, before)).filter((line) => added.has(line) || !present.has(line));
    if (lines.filter((line) => added.has(line)).length >= lines.length * MOVED_SHARE) moved.push(path);
  }
  return moved;
}

/** The code files that held tests, some line of which is now gone. Those tests cannot be run apart from the code. */
export async function editedInlineTestsIn(git: Git, { code }: Parts): Promise<string[]> {
  const edited: string[] = [];
  for (const { files, start } of testingData("inlineTests")) {
    const mayHoldTests = globMatcher([files]);
    for (const { path, before, after } of code.filter(({ path, before }) => before && mayHoldTests(path))) {
      const [old, kept] = [await textOf(git, before), new Set(linesOf(await textOf(git, after)))];
      if (start.test(old) && linesOf(old.slice(old.search(start))).some((line) => !kept.has(line))) edited.push(path);
    }
  }
  return edited;
}
