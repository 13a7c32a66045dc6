import { isAbsolute, join, resolve } from "node:path";
import { enqueue } from "../lib/automation/enqueue.ts";
import { defineProjectCommand, type InputOf } from "../lib/command/declaration.ts";
import { componentId, field } from "../lib/command/fields.ts";
import { CONFIG_FILE } from "../lib/project/project.ts";
import { itemTitle } from "../lib/store/items/fields.ts";
import { usageError } from "../lib/system/errors.ts";
import { exists, isFolder } from "../lib/system/files/files.ts";
import { quoted } from "../lib/system/text/text.ts";
import { runAlone } from "./terminal.ts";
import { draftPath, withEditor } from "./work-item/draft.ts";
import { itemHeadline, itemInput } from "./work-item/shared.ts";

const declared = defineProjectCommand({
  name: "add",
  summary: "Add a work item for an agent to take",
  details: "It gets the selector's first status, and its labels and assignees.\n" +
    "Without a title, $VISUAL or $EDITOR opens for the title and the description.",
  example: '"Accept tabs in the parser" --priority 1',
  writes: true,
  interruptible: true,
  input: {
    title: field(itemTitle.optional(), "What is to be done, in one line", { positional: "TITLE" }),
    ...itemInput({ clearable: false }),
    componentId,
    draft: draftPath,
  },
  async run(workspace, { title, draft, ...fields }, context) {
    if (title && draft) throw usageError("A title and --draft contradict each other.", "Give one.");
    const workItem = title ? await enqueue(workspace, { ...fields, title }) : await withEditor(context, {
      start: { title: "", description: fields.description ?? null },
      draft,
      withoutEditor: 'Give the title: dev-nexus add "Accept tabs"',
      save: (text) => enqueue(workspace, { ...fields, ...text }),
    });
    return { workItem };
  },
  render: ({ workItem }, style) => [`Added ${itemHeadline(workItem, style)}`, style.next("run")],
});

/** In `add docs` or `add src/parser`, the word is a title, although the project has a folder of that name. */
function withPlainTitle(input: InputOf<typeof declared>, cwd: string): InputOf<typeof declared> {
  const { projectRoot: word, title, ...rest } = input;
  if (!word || /^\.+($|[/\\])/.test(word) || isAbsolute(word)) return input;
  const folder = resolve(cwd, word);
  if (!isFolder(folder) || exists(join(folder, CONFIG_FILE))) return input;
  if (title === undefined) return { ...rest, title: word };
  if (/[/\\]/.test(word)) return input;
  throw usageError(
    `The argument ${quoted(title)} is one too many.`,
    `Quote a title with spaces. A folder is ./${word}.`,
  );
}

const command: typeof declared = {
  ...declared,
  run: (input, context) => declared.run(withPlainTitle(input, context.host.cwd), context),
};

export default command;
if (import.meta.main) await runAlone(command);
