// An Agent Client Protocol agent that follows the script in the file named by its first argument, and writes each
// message that it gets to that name plus ".seen". The script has `results` and `errors` by method, and `turns`: for each
// prompt, a list of steps. A step is {update}, {ask: toolCall, kinds}, {shell}, {crash}, {hang}, {error} or {result}.

import { createInterface } from "node:readline";

const [file] = Deno.args;
const { results = {}, errors = {}, turns = [] } = JSON.parse(Deno.readTextFileSync(file));
const DEFAULTS = { initialize: { protocolVersion: 1 }, "session/new": { sessionId: "s" } };
const lines = createInterface({ input: process.stdin })[Symbol.asyncIterator]();
const send = (message) => process.stdout.write(`${JSON.stringify({ jsonrpc: "2.0", ...message })}\n`);

async function receive() {
  const { value, done } = await lines.next();
  if (done) Deno.exit(0);
  Deno.writeTextFileSync(`${file}.seen`, `${value}\n`, { append: true });
  return JSON.parse(value);
}

async function playTurn(steps = []) {
  for (const { update, ask, kinds = ["allow_always", "allow_once", "reject_once"], ...step } of steps) {
    if (update) send({ method: "session/update", params: { sessionId: "s", update } });
    if (ask) {
      const options = kinds.map((kind) => ({ kind, name: kind, optionId: kind }));
      const params = { sessionId: "s", toolCall: { toolCallId: crypto.randomUUID(), ...ask }, options };
      send({ id: "ask", method: "session/request_permission", params });
      await receive();
    }
    if (step.shell) await new Deno.Command("sh", { args: ["-c", step.shell] }).output();
    if (step.crash) Deno.exit(step.crash);
    if (step.hang) await new Promise(() => setInterval(() => {}, 1000));
    if (step.error || step.result) return step;
  }
  return { result: { stopReason: "end_turn" } };
}

Deno.writeTextFileSync(`${file}.seen`, "");
Deno.writeTextFileSync(`${file}.pid`, `${Deno.pid}`);
while (true) {
  const { id, method } = await receive();
  if (errors[method]) send({ id, error: errors[method] });
  else if (method === "session/prompt") send({ id, ...await playTurn(turns.shift()) });
  else send({ id, result: results[method] ?? DEFAULTS[method] ?? {} });
}
