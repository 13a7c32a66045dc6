import assert from "node:assert/strict";
import { sdkClient } from "../../mcp/sdk-client.ts";
import { spawnDashboard } from "../../support/dashboard.ts";
import { commandOf } from "./build.ts";

export function postTo(dashboard, route, input) {
  const { origin, searchParams } = new URL(dashboard.url);
  const headers = { authorization: `Bearer ${searchParams.get("token")}` };
  return fetch(origin + route, { method: "POST", headers, body: JSON.stringify(input) });
}

/** Returns each question with its `answer`. A question names a `command`, an MCP `tool` or a dashboard `route`. */
export async function ask(box, build, questions) {
  const program = commandOf(build, box.now);
  await using client = questions.some(({ tool }) => tool) ? await sdkClient(box, [...program, "mcp-stdio"]) : null;
  await using dashboard = questions.some(({ route }) => route) ? await spawnDashboard(box, [], program) : null;
  const answered = [];
  for (const question of questions) {
    const { command, tool, route, input } = question;
    const answer = command
      ? await box.json(...command)
      : tool
      ? await client.call(tool, input)
      : await (await postTo(dashboard, route, input)).json();
    answered.push({ ...question, answer });
  }
  return answered;
}

/** Where `actual` lacks or changes something of `expected`. New keys are allowed, but a list must keep its length. */
export function differences(expected, actual, path = "") {
  const differs = [`${path} was ${JSON.stringify(expected)}, and is ${JSON.stringify(actual)}`];
  if (expected === null || typeof expected !== "object") return expected === actual ? [] : differs;
  if (actual === null || typeof actual !== "object" || Array.isArray(expected) !== Array.isArray(actual)) {
    return differs;
  }
  if (Array.isArray(expected) && expected.length !== actual.length) return differs;
  return Object.keys(expected).flatMap((key) => differences(expected[key], actual[key], `${path}.${key}`));
}

/** Asks the recorded questions again, with the clock at the time of the recording. `only` chooses among them. */
export async function assertSameAnswers(box, build, release, name, only = (_question) => true) {
  const { askedAt, questions } = JSON.parse(release.readLocalized(box, name));
  const recorded = questions.filter(only);
  assert(recorded.length > 0);
  box.now = new Date(askedAt);
  const found = (await ask(box, build, recorded)).flatMap(({ command, tool, route, answer }, index) =>
    differences(recorded[index].answer, answer, `${command?.join(" ") ?? tool ?? route}: `)
  );
  assert.deepEqual(found, []);
}
