import { basename, dirname, join, relative } from "node:path";
import yaml from "yaml";
import { messageOf, NexusError } from "../../../system/errors.ts";
import { isFolder, namesIn, readText } from "../../../system/files/files.ts";
import { LIMITS } from "../../../system/limits.ts";
import { invalid, Row } from "../row.ts";
import type { Backlog, Reading, SourceItem } from "../source.ts";
import { statusMeaning } from "../vocabulary.ts";

const FRONT_MATTER = /^\s*---[ \t]*\n([^]*?)\n---[ \t]*(?:\n|$)/;

export function isTaskFile(text: string): boolean {
  const fields = text.match(FRONT_MATTER)?.[1] ?? "";
  return ["id", "title", "status"].every((key) => new RegExp(`^["']?${key}["']? *:`, "im").test(fields));
}

/** Reads Backlog.md's folder, given that, its `tasks` folder, or the repository that holds it. */
export function readBacklogFolder(reading: Reading): Backlog {
  const { source, leftOut } = reading;
  const root = [join(source, "backlog"), join(source, ".backlog"), source].find((each) =>
    isFolder(join(each, "tasks"))
  );
  const tasks = root ? join(root, "tasks") : source;
  const home = basename(tasks) === "tasks" ? dirname(tasks) : tasks;
  const completed = join(home, "completed");
  const items: SourceItem[] = [];
  // Finished tasks are moved out of `tasks`. Without them, a repeated import would never see a task as done.
  for (const folder of home === tasks ? [tasks] : [tasks, completed]) {
    for (const name of namesIn(folder).sort(new Intl.Collator("en", { numeric: true }).compare)) {
      const path = join(folder, name);
      const isNamedAsTask = /^[a-z]+-[\d.]+ - .*\.md$/i.test(name);
      const text = isNamedAsTask ? readText(path, LIMITS.configBytes) : textOfStray(path);
      if (isTaskFile(text) || (isNamedAsTask && FRONT_MATTER.test(text))) {
        items.push(readTask(text, path, reading, folder === completed));
      } else leftOut.add("Files that are not tasks", relative(home, path));
    }
  }
  if (items.length === 0) {
    const hint = "Name Backlog.md's folder, or a file such as .beads/issues.jsonl or .taskmaster/tasks/tasks.json.";
    throw new NexusError("not_a_file", `${source} is a folder, and has no tasks of Backlog.md.`, hint);
  }
  for (const name of namesIn(home).sort()) {
    const isOther = home !== tasks && !["tasks", "completed"].includes(name) && isFolder(join(home, name));
    if (isOther && namesIn(join(home, name)).length > 0) leftOut.add("Folders", name);
  }
  return { format: "backlog-md", items: withFullIds(items) };
}

/** Editors and systems leave files such as `._task-1.md`, which cannot be read as text and must not stop the import. */
function textOfStray(path: string): string {
  try {
    return /^[^.].*\.md$/i.test(basename(path)) ? readText(path, LIMITS.configBytes) : "";
  } catch {
    return "";
  }
}

export function readTaskFile(text: string, reading: Reading): Backlog {
  return { format: "backlog-md", items: withFullIds([readTask(text, reading.source, reading, false)]) };
}

function readTask(text: string, path: string, reading: Reading, isCompleted: boolean): SourceItem {
  const [whole, fields] = text.match(FRONT_MATTER) ?? [];
  if (!whole) throw invalid(`${path} has no front matter, so it is not a task of Backlog.md.`);
  const row = Row.of(parseFrontMatter(fields, path), path, reading);
  const body = text.slice(whole.length)
    .replace(/^[ \t]*<!-- [A-Z_:]+:(BEGIN|END) -->[ \t]*\n?/gm, "").replace(/^\s*## Description[ \t]*\n/i, "").trim();
  const status = row.text("status");
  const more = row.description(["description"], { "References": ["references", "documentation"] });
  const item: SourceItem = {
    id: row.text("id")?.toLowerCase(),
    title: row.title("title"),
    description: [body, more].filter(Boolean).join("\n\n") || null,
    ...row.status(isCompleted && statusMeaning(status ?? "") !== "wont_do" ? "done" : status),
    priority: row.priority("priority"),
    labels: row.texts("labels"),
    assignees: row.texts("assignee").map((name) => name.replace(/^@/, "")),
    milestone: row.text("milestone") ?? null,
    blockedBy: row.list(["dependencies"]) ?? [],
    parent: row.text("parent_task_id", "parent"),
    createdAt: row.time("created_date"),
  };
  row.finish();
  return item;
}

function parseFrontMatter(text: string, path: string): unknown {
  // Backlog.md accepts `assignee: @name`, which YAML does not. People also leave a colon in a title unquoted.
  const repaired = text
    .replace(/^((?:assignee|reporter):.*|\s*- +@.*)$/gm, (line) => line.replace(/(?<=[\s[,])@[^\s,\]]+/g, '"$&"'))
    .replace(/^title: +([^"'>|\s].*: .*)$/m, (_, title) => `title: ${JSON.stringify(title)}`);
  let failure: unknown;
  for (const each of [text, repaired]) {
    try {
      // Every value is read as text, so that the id 1.10 does not become 1.1.
      return yaml.parse(`\n${each}`, { schema: "failsafe", customTags: ["null"], logLevel: "error" });
    } catch (error) {
      failure ??= error;
    }
  }
  throw invalid(`${path}: its front matter is not valid YAML (${messageOf(failure).split(/:?\n/)[0]}).`);
}

/** A task may be named as `task-7`, `task-007` or `7`. Without a parent of its own, `task-7.1` belongs to `task-7`. */
function withFullIds(items: SourceItem[]): SourceItem[] {
  const numberIn = (id: string) => id.replace(/^task-/i, "").replace(/\b0+(?=\d)/g, "").toLowerCase();
  const ids = new Map(items.flatMap(({ id }) => id ? [[numberIn(id), id]] : []));
  const full = (id: string) => ids.get(numberIn(id)) ?? id;
  return items.map((item) => ({
    ...item,
    blockedBy: item.blockedBy?.map(full),
    parent: typeof item.parent === "string"
      ? full(item.parent)
      : ids.get(numberIn(item.id?.match(/^(.+)\.\d+$/)?.[1] ?? "")),
  }));
}
