import { isRecord } from "../../../system/text/json.ts";
import { invalid, Row } from "../row.ts";
import type { Backlog, Reading, SourceItem } from "../source.ts";

const MAIN_TAG = "master";
const TASK_KEYS = ["dependencies", "details", "testStrategy", "subtasks", "status"];

/** Each tag with its tasks. Older files have one list and no tag. */
function listsIn(file: unknown): [tag: string, tasks: unknown[]][] {
  if (!isRecord(file)) return [];
  return [[MAIN_TAG, file] as const, ...Object.entries(file)].flatMap(([tag, list]) =>
    isRecord(list) && Array.isArray(list.tasks) ? [[tag, list.tasks]] : []
  );
}

export function isTaskMaster(file: unknown): boolean {
  return listsIn(file).some(([, tasks]) =>
    tasks.some((task) => isRecord(task) && "id" in task && "title" in task && TASK_KEYS.some((key) => key in task))
  );
}

/** Reads `.taskmaster/tasks/tasks.json`. The tasks of a tag other than `master` get that tag as a label. */
export function readTaskMaster(file: unknown, reading: Reading): Backlog {
  const lists = listsIn(file);
  if (lists.length === 0) throw invalid(`${reading.source} has no list of tasks, so it is not Task Master's.`);
  for (const key of Object.keys(file as object)) {
    if (key !== "tasks" && !lists.some(([tag]) => tag === key)) reading.leftOut.add("Fields", key);
  }
  const items = lists.flatMap(([tag, tasks]) =>
    tasks.flatMap((task, index) => readTask(Row.of(task, `${reading.source}, ${tag}.tasks[${index}]`, reading), tag))
  );
  return { format: "task-master", items };
}

interface Parent {
  item: SourceItem;
  number: string;
  subtaskIds: (string | undefined)[];
}

function readTask(row: Row, tag: string, parent?: Parent): SourceItem[] {
  const own = row.text("id");
  if (!own) throw invalid(`${row.where} has no id.`);
  const tagged = (number: string) => tag === MAIN_TAG ? number : `${tag}-${number}`;
  const nested = (id: string) => !parent || id.startsWith(`${parent.number}.`) ? id : `${parent.number}.${id}`;
  const number = nested(own);
  const item: SourceItem = {
    id: tagged(number),
    preferredId: `tm-${tagged(number)}`,
    title: row.title("title"),
    description: row.description(["description"], {
      "Details": ["details"],
      "Acceptance criteria": ["acceptanceCriteria"],
      "Test strategy": ["testStrategy"],
    }),
    ...row.status(row.text("status") ?? row.doneWord("done", "completed")),
    priority: row.priority("priority") ?? parent?.item.priority,
    labels: [...tag === MAIN_TAG ? [] : [tag], ...row.texts("labels", "tags")],
    assignees: row.texts("assignee"),
    // In a subtask, a plain number names a sibling if there is one, and otherwise a task.
    blockedBy: row.texts("dependencies").map((id) =>
      tagged(id !== own && parent?.subtaskIds.includes(id) ? nested(id) : id)
    ),
    parent: parent?.item,
  };
  const subtasks = row.rows("subtasks");
  const subtaskIds = subtasks.map((subtask) => subtask.text("id"));
  row.skip("parentTaskId", "parentId");
  row.finish();
  return [item, ...subtasks.flatMap((subtask) => readTask(subtask, tag, { item, number, subtaskIds }))];
}
