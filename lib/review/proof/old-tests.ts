import type { Span } from "../../git/diffs.ts";
import type { Git } from "../../git/git.ts";
import { type FileRoles, testingData } from "../../project/plugins/builtin/file-roles.ts";
import { globMatcher } from "../../system/files/globs.ts";
import { plural } from "../../system/text/text.ts";
import { END_OF_TEST_FILE } from "../../worktrees/checks/test-counter.ts";
import { followingRenames, linesOf, type Parts, undoing } from "./parts.ts";
import { filesIn, textOf, type Version, withText } from "./trees.ts";
import type { Trial } from "./trials.ts";

export interface Subject extends Span {
  git: Git;
  roles: FileRoles;
  parts: Parts;
  trial: Trial;
}

/** Says how the old tests fail on the new code. Returns nothing if they pass. */
export async function oldTestsFailure(subject: Subject): Promise<string | undefined> {
  const { git, roles, parts, trial, baseCommit, commit } = subject;
  const atOldPaths = undoing([...parts.tests, ...parts.runners]);
  const failure = await failureWith(subject, atOldPaths);
  if (!failure) return;
  if (!await failureWith(subject, await followingRenames(git, { baseCommit, commit }, parts))) return;
  // Most runners fail when they find no test, so a project's first tests have nothing to be compared with.
  const hadTests = [...(await filesIn(git, baseCommit)).keys()].some(roles.isTest);
  const addsFirstTests = !hadTests && parts.tests.length > 0 && (await trial(baseCommit)).failure;
  return addsFirstTests ? undefined : failure;
}

/** A change of only tests had no new code to try the old ones on. So they are tried on the code that comes after it. */
export async function earlierTestsFailure(subject: Subject, earlier: Parts): Promise<string | undefined> {
  const { parts, trial, baseCommit, commit } = subject;
  const edits = [...earlier.tests, ...earlier.runners];
  if (edits.length === 0) return;
  const { failure } = await trial(commit, undoing([...parts.tests, ...parts.runners, ...edits]));
  // If they fail without this change too, another change is the cause.
  if (!failure || (await trial(baseCommit, undoing(edits))).failure) return;
  return `With the tests as they were before an earlier change edited them, ${failure}.`;
}

async function failureWith(subject: Subject, oldTests: Map<string, Version>): Promise<string | undefined> {
  const { parts, trial, baseCommit, commit } = subject;
  const now = await trial(commit, oldTests);
  // Old tests do not cover new code. That is no failure of theirs if all have passed and no setting was changed.
  if (now.lacksCoverage && now.testsPassed && parts.runners.length === 0) {
    if (now.testsPassed >= ((await trial(baseCommit)).testsPassed ?? Infinity)) return;
  }
  if (now.failure) return `With the old tests on the new code, ${now.failure}.`;

  // Code can end the test process with the exit code 0, or skip the test that calls it, so the tests are counted too.
  const exits = await addedExits(subject);
  if (now.testsPassed === null && exits.length === 0 && !await trial.known(baseCommit)) return;
  const { testsPassed: before, failure } = await trial(baseCommit);
  if (failure) return;
  if (before) {
    // Tests that shared a file with the code may have moved to a test file, which this trial has removed.
    const hasInlineTests = testingData("inlineTests").some(({ files }) =>
      parts.code.map(({ path }) => path).some(globMatcher([files]))
    );
    const after = Math.max(now.testsPassed ?? 0, hasInlineTests ? (await trial(commit)).testsPassed ?? 0 : 0);
    return after < before
      ? `${plural(before, "test")} passed on the old code, and only ${after} on the new.`
      : undefined;
  }
  if (exits.length === 0) return;
  const finishedBefore = await finishedTestFiles(subject, exits, baseCommit, new Map());
  const finished = finishedBefore && await finishedTestFiles(subject, exits, commit, oldTests);
  if (finished >= finishedBefore) return;
  return `${plural(finishedBefore, "test file")} ran to the end on the old code, and only ${finished} on the new.`;
}

type EarlyExit = ReturnType<typeof testingData<"earlyExits">>[number];

/** The languages in which the change adds a line that may end the process. This only decides what is worth running. */
async function addedExits({ git, parts }: Subject): Promise<EarlyExit[]> {
  const found: EarlyExit[] = [];
  for (const exit of testingData("earlyExits")) {
    const isInLanguage = globMatcher([exit.files]);
    const callsIn = async (version: Version) =>
      linesOf(await textOf(git, version)).filter((line) => exit.call.test(line));
    for (const { before, after } of parts.code.filter(({ path }) => isInLanguage(path))) {
      const calls = await callsIn(after);
      if (calls.length === 0 || calls.join("\n") === (await callsIn(before)).join("\n")) continue;
      found.push(exit);
      break;
    }
  }
  return found;
}

/** For tests that are plain scripts and give no count: each gets a last line that prints a mark, and those are counted. */
async function finishedTestFiles(
  { git, roles, trial }: Subject,
  exits: EarlyExit[],
  commit: string,
  replaced: Map<string, Version>,
): Promise<number> {
  const marked = new Map(replaced);
  for (const { files, print } of exits) {
    const isInLanguage = globMatcher([files]);
    for (const [path, version] of new Map([...await filesIn(git, commit), ...replaced])) {
      const text = roles.isTest(path) && isInLanguage(path) && await textOf(git, version);
      if (text) marked.set(path, await withText(git, version, `${text}${print.replace("{text}", END_OF_TEST_FILE)}\n`));
    }
  }
  return (await trial(commit, marked)).testsPassed ?? 0;
}
