import { shellLine } from "../../../lib/system/processes/shell.ts";

// A scripted model on loopback, in the vendors' protocols. A step is one of:
//   {shell: "command"}   {file: "path", content: "…"}   {tool: "name", input: {…}}   {text: "…"}   {refuse: {status, headers, body}}
//   {builtin: "name", input: {…}}, which calls one of the program's own tools (not with Codex)
// or a function from the request's text to one of those.

export const TOKENS_PER_REPLY = { input: 1000, output: 50 };
const { input, output } = TOKENS_PER_REPLY;

const callId = (index) => `call_scripted_${index}_`;

function responses({ file, content, tool, input: given, text, ...step }, id) {
  const shell = file ? `printf %s ${shellLine([content], "linux")} > ${file}` : step.shell;
  const call = (name, args, more = {}) => ({
    type: "function_call",
    call_id: id,
    name,
    arguments: JSON.stringify(args),
    ...more,
  });
  const item = shell
    ? call("exec_command", { cmd: shell, yield_time_ms: 30_000, login: false })
    : tool
    ? call(tool, given, { namespace: "mcp__dev_nexus" })
    : { type: "message", role: "assistant", id, content: [{ type: "output_text", text }] };
  const usage = { input_tokens: input, output_tokens: output, total_tokens: input + output };
  return [
    { type: "response.created", response: { id } },
    { type: "response.output_item.done", item },
    { type: "response.completed", response: { id, usage } },
  ];
}

function messages({ builtin, shell, file, content, tool, input: given, text }, id, { model }) {
  const [name, args] = shell
    ? ["Bash", { command: shell }]
    : file
    ? ["Write", { file_path: file, content }]
    : [builtin ?? `mcp__dev_nexus__${tool}`, given];
  const [content_block, delta] = text ? [{ type: "text", text: "" }, { type: "text_delta", text }] : [
    { type: "tool_use", id, name, input: {} },
    { type: "input_json_delta", partial_json: JSON.stringify(args) },
  ];
  const usage = { input_tokens: input, output_tokens: 1 };
  const message = { id: `msg_${crypto.randomUUID()}`, type: "message", role: "assistant", model, content: [], usage };
  return [
    { type: "message_start", message },
    { type: "content_block_start", index: 0, content_block },
    { type: "content_block_delta", index: 0, delta },
    { type: "content_block_stop", index: 0 },
    { type: "message_delta", delta: { stop_reason: text ? "end_turn" : "tool_use" }, usage: { output_tokens: output } },
    { type: "message_stop" },
  ];
}

function completions({ builtin, shell, file, content, tool, input: given, text }, id, { tools = [] }) {
  // OpenCode and Copilot share this protocol, and name their tools differently.
  const offered = tools.map((each) => (each.function ?? each.custom).name);
  const [name, args] = shell
    ? ["bash", { command: shell, description: "A scripted step" }]
    : file && offered.includes("create")
    ? ["create", { path: file, file_text: content }]
    : file
    ? ["write", { filePath: file, content }]
    : [builtin ?? (offered.includes(`dev_nexus-${tool}`) ? `dev_nexus-${tool}` : `dev_nexus_${tool}`), given];
  const call = { name, arguments: JSON.stringify(args) };
  const delta = text ? { content: text } : { tool_calls: [{ index: 0, id, type: "function", function: call }] };
  return [
    { id, choices: [{ index: 0, delta: { role: "assistant", ...delta } }] },
    {
      id,
      choices: [{ index: 0, delta: {}, finish_reason: text ? "stop" : "tool_calls" }],
      usage: { prompt_tokens: input, completion_tokens: output, total_tokens: input + output },
    },
    "[DONE]",
  ];
}

function generateContent({ shell, file, content, tool, input: given, text }, id) {
  const [name, args] = shell
    ? ["run_shell_command", { command: shell }]
    : file
    ? ["write_file", { file_path: file, content }]
    : [`mcp_dev_nexus_${tool}`, given];
  const parts = [text ? { text } : { functionCall: { id, name, args } }];
  return [{
    candidates: [{ content: { role: "model", parts }, finishReason: "STOP" }],
    usageMetadata: {
      promptTokenCount: input,
      candidatesTokenCount: output - 10,
      thoughtsTokenCount: 10,
      totalTokenCount: input + output,
    },
  }];
}

const PROTOCOLS = { "/v1/responses": responses, "/v1/messages": messages, "/v1/chat/completions": completions };

/** Set `steps` at any time. `requests` holds the text of each request that was answered from them. */
export function startModel(steps = []) {
  const model = { steps, requests: [], paths: new Set(), url: "" };
  const server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, async (request) => {
    const { pathname } = new URL(request.url);
    model.paths.add(pathname);
    const protocol = pathname.endsWith(":streamGenerateContent") ? generateContent : PROTOCOLS[pathname];
    if (!protocol || request.method !== "POST") return new Response(null, { status: 404 });
    const text = await request.text();
    // Under the Agent Client Protocol, OpenCode cannot be given a title, so it asks for one.
    const wantsTitle = text.includes("You are a title generator");
    if (!wantsTitle) model.requests.push(text);
    // Each request repeats the conversation, so the calls in it tell how far the script has come.
    let index = 0;
    while (text.includes(callId(index))) index++;
    const next = wantsTitle ? { text: "A title" } : model.steps[index] ?? { text: "The script is over." };
    const step = typeof next === "function" ? await next(text) : next;
    if (step.refuse) return Response.json(step.refuse.body, step.refuse);
    const events = protocol(step, callId(index), JSON.parse(text)).map((event) =>
      `${event.type ? `event: ${event.type}\n` : ""}data: ${event === "[DONE]" ? event : JSON.stringify(event)}\n\n`
    );
    return new Response(events.join(""), { headers: { "content-type": "text/event-stream" } });
  });
  model.url = `http://127.0.0.1:${server.addr.port}`;
  return model;
}
