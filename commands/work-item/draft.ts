import { resolve } from "node:path";
import type { Context } from "../../lib/command/context.ts";
import { field } from "../../lib/command/fields.ts";
import { itemTitle } from "../../lib/store/items/fields.ts";
import { explain, NexusError, usageError } from "../../lib/system/errors.ts";
import { exists, readBytes, readText } from "../../lib/system/files/files.ts";
import { LIMITS } from "../../lib/system/limits.ts";
import { shellLine } from "../../lib/system/processes/shell.ts";
import { check, nonBlank } from "../../lib/system/text/schema.ts";

export interface ItemText {
  title: string;
  description: string | null;
}

export const draftPath = field(nonBlank.optional(), "Open the editor with this text, which a failed save kept", {
  flag: "draft",
  value: "FILE",
});

// Lines that start with # are Markdown headings, so they cannot be comments as they are in Git.
const GUIDE = "<!-- The first line is the title, and the rest is the description. An empty file cancels. -->";

function parse(text: string): ItemText {
  const [title, ...rest] = text.split(/\r?\n/).filter((line) => line.trim() !== GUIDE).join("\n").trim().split("\n");
  // The indentation of the first line may make it a code block.
  return { title: title.trim(), description: rest.join("\n").replace(/^\s*\n/, "") || null };
}

/** The text as it comes back from an editor in which nothing was changed. */
export const unedited = (text: ItemText): ItemText => parse(format(text));

function format({ title, description }: ItemText): string {
  return `${title.replace(/[\r\n]+/g, " ")}\n\n${description ? `${description}\n\n` : ""}${GUIDE}\n`;
}

interface Editing<Result> {
  start: ItemText;
  /** A file to start from instead. */
  draft?: string;
  /** The hint for those who have no terminal. */
  withoutEditor: string;
  save(text: ItemText): Promise<Result>;
}

/** Lets a person write an item's text in their editor, and saves it. If that fails, the text stays in a file. */
export async function withEditor<Result>(context: Context, editing: Editing<Result>): Promise<Result> {
  const { host, screen } = context;
  if (!screen?.hasKeyboard) {
    throw usageError("An editor is opened only on a terminal, and without --json.", editing.withoutEditor);
  }
  const { editorOf, runEditor } = await import("../../lib/command/output/editor.ts");
  const editor = editorOf(host);
  const { draft, start } = editing;
  // A draft may have been kept for its encoding, so it is copied as it is.
  const initial = draft
    ? readBytes(resolve(host.cwd, draft), LIMITS.textBytes)
    : new TextEncoder().encode(format(start));
  const file = await Deno.makeTempFile({ dir: host.env.TMPDIR || undefined, prefix: "dev-nexus-item-", suffix: ".md" });
  await Deno.writeFile(file, initial);
  let holdsWork = true;
  try {
    const code = await runEditor(host, editor, file);
    const written = exists(file) ? readText(file, LIMITS.textBytes) : "";
    const text = parse(written);
    holdsWork = Boolean(text.title) && (written !== new TextDecoder().decode(initial) || code === 0);
    // Ctrl-C in an editor such as ed also reaches this process.
    if (host.signal?.aborted) throw new NexusError("interrupted", "Interrupted, so nothing was saved.", "Try again.");
    if (code !== 0) {
      const message = `The editor (${editor}) ended with exit code ${code}, so nothing was saved.`;
      throw new NexusError("editor_failed", message, "If you did not cancel it, check VISUAL and EDITOR.");
    }
    if (!text.title) {
      const hint = 'If the editor did not wait for you, give it a flag for that, such as EDITOR="code --wait".';
      throw new NexusError("interrupted", "The text is empty, so nothing was saved.", hint);
    }
    const [problem] = check(itemTitle, text.title).problems ?? [];
    if (problem) throw usageError(`The title ${problem.text}.`, "Move the rest to the lines below it.");
    const result = await editing.save(text);
    holdsWork = false;
    return result;
  } catch (error) {
    if (!holdsWork) throw error;
    const { code, message, hint } = explain(error);
    const flag = shellLine(["--draft", file], host.platform);
    const kept = `Your text is kept. To go on with it, run the same command with: ${flag}`;
    throw new NexusError(code, message, `${hint}\n${kept}`, { cause: error });
  } finally {
    if (!holdsWork) await Deno.remove(file).catch(() => {});
  }
}
