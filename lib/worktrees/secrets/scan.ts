import type { Git } from "../../git/git.ts";
import { type GitObject, newObjects, readObjects } from "../../git/objects.ts";
import { namedSecretsOf } from "../../project/secrets.ts";
import type { Workspace } from "../../project/workspace.ts";
import { throwIfStopped } from "../../system/errors.ts";
import { detectEncoding, lineAt } from "../../system/text/encoding.ts";
import { findTokens } from "./token-forms.ts";

export interface Addition {
  tip: string;
  /** The commits that the destination has already, with all their history. */
  bases: string[];
  /** The tips of the target. A value that is in their files is no news. */
  targets: string[];
}

export interface FoundSecret {
  /** Null for a commit's message. */
  file: string | null;
  /** Null if the secret is in the file's name. */
  line: number | null;
  commit: string;
  /** What it is, without its value. */
  what: string;
}

/** A file is scanned in parts of this size, which overlap by more than the length of a private key. */
const PART_BYTES = 4 * 1024 * 1024;
const OVERLAP_BYTES = 16 * 1024;
/** The scan ends here, since the answer is known by then. */
const MOST_FOUND = 50;

/** The secrets in every version of a file, every path and every message that the commits would add. */
export async function findSecrets(workspace: Workspace, git: Git, addition: Addition): Promise<FoundSecret[]> {
  const { host } = workspace;
  const objects = await newObjects(git, addition.tip, addition.bases);
  const named = namedSecretsOf(workspace);
  const isOnTarget = new Map<string, boolean>();
  const found = new Map<string, { object: GitObject; line: number | null; what: string; value: string }>();

  async function scan(object: GitObject, text: string, firstLine: number | null): Promise<void> {
    const values = named.flatMap(({ value, origin }) => {
      const offset = [value, value.replaceAll("\n", "\r\n")].map((each) => text.indexOf(each)).find((at) => at >= 0);
      return offset === undefined ? [] : [{ value, offset, what: `the value of ${origin}` }];
    });
    const tokens = (await findTokens(text, firstLine === null ? "" : object.path))
      .map(({ form, ...token }) => ({ ...token, what: `a secret of the form ${form}` }));
    for (const { value, offset, what } of [...values, ...tokens]) {
      const key = `${object.path || object.id}\0${value}`;
      if (found.size >= MOST_FOUND || isPlaceholder(value) || found.has(key)) continue;
      if (!isOnTarget.get(value)) isOnTarget.set(value, await holds(workspace, git, addition.targets, value, object));
      const line = firstLine === null ? null : firstLine + lineAt(text, offset) - 1;
      if (!isOnTarget.get(value)) found.set(key, { object, line, what, value });
    }
  }

  for await (const [object, bytes] of readObjects(host, git, objects.filter(({ type }) => type !== "tree"))) {
    throwIfStopped(host.signal, "Nothing was changed.");
    if (found.size >= MOST_FOUND) break;
    if (object.type === "commit") {
      await scan(object, new TextDecoder().decode(bytes).replace(/^.*?\n\n/s, ""), 1);
      continue;
    }
    await scan(object, object.path, null);
    for (const { text, firstLine } of textsOf(bytes)) await scan(object, text, firstLine);
  }

  const secrets: FoundSecret[] = [];
  const redact = (path: string) => [...found.values()].reduce((path, { value }) => path.replaceAll(value, "***"), path);
  for (const { object, line, what } of found.values()) {
    const file = object.type === "commit" ? null : redact(object.path);
    secrets.push({ file, line, what, commit: file === null ? object.id : await commitThatAdds(git, addition, object) });
  }
  return secrets;
}

/** The ways to read a file as text. Without its NUL bytes, ASCII within UTF-16 or UTF-32 reads as itself. */
function* textsOf(bytes: Uint8Array): Generator<{ text: string; firstLine: number }> {
  const { name } = detectEncoding(bytes);
  for (let start = 0, firstLine = 1; start < bytes.length; start += PART_BYTES) {
    const part = bytes.subarray(start, start + PART_BYTES + OVERLAP_BYTES);
    const text = new TextDecoder().decode(part);
    if (name !== "utf-8") yield { text: new TextDecoder(name).decode(part), firstLine };
    yield { text, firstLine };
    if (text.includes("\0")) yield { text: text.replace(/\0{4,}/g, " ").replaceAll("\0", ""), firstLine };
    if (part.length > PART_BYTES) { for (const byte of part.subarray(0, PART_BYTES)) if (byte === 10) firstLine++; }
  }
}

const PLACEHOLDER = [
  /^(<.*>|\$\{.*\}|\$\(.*\)|\{\{.*\}\}|\$[A-Z_]+|%[A-Z_]+%)$/,
  /^[\w-]{0,16}?[x*.]{8,}$|^[\w-]{0,12}?[_-]0{12,}$/i,
  /EXAMPLE(KEY)?$/,
  /^[a-z_ -]*((?<![a-z])(your|insert)[_ -]|change[_ -]?(me|this)|replace[_ -]?(me|this|with)|placeholder|[_ -]here$)[a-z_ -]*$/i,
];

function isPlaceholder(value: string): boolean {
  return PLACEHOLDER.some((pattern) => pattern.test(value));
}

/** Whether a file of the target has the value. Git's search misses UTF-16, so the file at the same path is read too. */
async function holds(
  { host }: Workspace,
  git: Git,
  targets: string[],
  value: string,
  { path }: GitObject,
): Promise<boolean> {
  if (targets.length === 0) return false;
  // The value goes through standard input, since other users can read a command's arguments.
  const input = `${value.split(/\r?\n/).filter(Boolean).join("\n")}\n`;
  const search = ["grep", "--quiet", "--text", "--fixed-strings", "--all-match", "-f", "-", ...targets, "--", ":/"];
  if (await git.runOrNull(search, { input }) !== null) return true;
  const paths = targets.map((target) => `${target}:${path}\n`).join("");
  const blobs = (await git.linesOrThrow(["cat-file", "--batch-check"], { input: paths }))
    .map((line) => line.split(" ")).filter(([, type]) => type === "blob")
    .map(([id, , size]) => ({ id, size: Number(size) }));
  for await (const [, bytes] of readObjects(host, git, blobs)) {
    for (const { text } of textsOf(bytes)) if (text.includes(value)) return true;
  }
  return false;
}

async function commitThatAdds(git: Git, { tip, bases }: Addition, { id }: GitObject): Promise<string> {
  const log = ["log", "--format=%H", "--no-show-signature", "--no-patch", "-m", "--topo-order", `--find-object=${id}`];
  const input = `${[tip, ...bases.map((base) => `^${base}`)].join("\n")}\n`;
  return (await git.linesOrThrow([...log, "--stdin"], { input })).at(-1) ?? tip;
}
