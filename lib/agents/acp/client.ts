import * as acp from "@agentclientprotocol/sdk";
import { messageOf } from "../../system/errors.ts";
import { isInside } from "../../system/files/paths.ts";
import { type Host, userHome } from "../../system/host.ts";
import { signalChild, startShim } from "../../system/processes/programs.ts";
import { isRecord } from "../../system/text/json.ts";
import { finishesWithin, formatDuration } from "../../system/time.ts";
import { mcpServerCommand } from "../mcp-config/command.ts";
import { knownAgentOf } from "./known-agents.ts";
import { denialOf, type Policy } from "./permissions.ts";
import { selectOptions } from "./session-options.ts";
import { withoutStrayOutput } from "./stray-output.ts";
import { ToolCalls } from "./tool-calls.ts";
import { Transcript } from "./transcript.ts";

export interface AcpJob extends Omit<Policy, "cwd" | "home"> {
  /** The agent's command line. */
  words: string[];
  prompt: string;
  model?: string;
  reasoning?: string;
  version: string;
}

/** A program that does not speak the protocol may wait for ever. A runner such as npx needs time to download. */
const HANDSHAKE_MS = 3 * 60_000;
const EXIT_MS = 500;
/** Some agents end their turn at a denial, and wait for a person. They are asked to go on this many times. */
const CONTINUATIONS = 5;
const NO_PROTOCOL_HINT = "Check that the profile's command and args start it as an Agent Client Protocol agent.";

/** Starts an agent, gives it the prompt, and writes what happens as events. Returns whether it ended normally. */
export async function runAcpClient(host: Host, job: AcpJob, write: (text: string) => void): Promise<boolean> {
  const transcript = new Transcript(write);
  const child = startShim(host, job.words);
  const session = new Session(host, job, transcript);
  const messages = withoutStrayOutput(child.stdout, (text) => transcript.print("stray_output", { text }));
  const conversation = acp.client({ name: "dev-nexus" })
    .onNotification("session/update", ({ params }) => session.onUpdate(params.update))
    .onRequest("session/request_permission", permissionRequestIn, ({ params }) => session.answer(params))
    .connectWith(acp.ndJsonStream(child.stdin, messages), (agent) => session.converse(agent));
  try {
    // A process that the agent started may keep its output open after a crash.
    await Promise.race([conversation, child.status]);
    if (!await finishesWithin(conversation, EXIT_MS)) throw new Error("The agent is gone.");
    await conversation;
    return true;
  } catch (error) {
    if (error instanceof acp.RequestError) {
      transcript.print("error", { code: error.code, message: error.message, data: error.data });
    } else if (await finishesWithin(child.status, EXIT_MS)) {
      const { code, signal } = await child.status;
      const how = signal ? `was killed by ${signal}` : `exited with code ${code}`;
      const when = session.hasAnswered ? "in the middle of its turn." : `before it answered. ${NO_PROTOCOL_HINT}`;
      transcript.print("error", { message: `${job.words[0]} ${how} ${when}` });
    } else transcript.print("error", { message: messageOf(error) });
    return false;
  } finally {
    // The end of its input asks the agent to exit. The launcher ends whatever is left after that.
    child.stdin.close().catch(() => {});
    if (!await finishesWithin(child.status, EXIT_MS)) signalChild(child);
  }
}

/** The SDK's own check refuses a whole request if one of its options is of a kind that the SDK does not know. */
function permissionRequestIn(params: unknown): acp.RequestPermissionRequest {
  if (!isRecord(params) || !isRecord(params.toolCall) || !Array.isArray(params.options)) {
    throw acp.RequestError.invalidParams(undefined, "A permission request needs a toolCall and options.");
  }
  return { ...params, options: params.options.filter(isRecord) } as acp.RequestPermissionRequest;
}

class Session {
  hasAnswered = false;
  readonly #calls = new ToolCalls();
  readonly #policy: Policy;
  /** The last denial, unless the agent has gone on since. */
  #denial: string | null = null;

  constructor(private readonly host: Host, private readonly job: AcpJob, private readonly transcript: Transcript) {
    const home = userHome(host);
    // Models use /tmp whatever TMPDIR says. In some containers the home folder lies there, and it must stay protected.
    const temporary = [host.env.TMPDIR || host.env.TEMP, !isInside("/tmp", home) && "/tmp"].flatMap((each) =>
      each || []
    );
    this.#policy = { ...job, cwd: host.cwd, home, folders: [...job.folders, ...temporary] };
  }

  onUpdate(update: acp.SessionUpdate): void {
    if (update.sessionUpdate === "tool_call" || update.sessionUpdate === "tool_call_update") this.#calls.update(update);
    if (update.sessionUpdate === "tool_call" || update.sessionUpdate === "agent_message_chunk") this.#denial = null;
    this.transcript.add(update);
  }

  answer({ toolCall, options }: acp.RequestPermissionRequest): acp.RequestPermissionResponse {
    const call = this.#calls.update(toolCall);
    const optionOf = (kind: acp.PermissionOptionKind) => options.find((option) => option.kind === kind);
    // An answer for always would let later calls pass unasked, and may be saved in the user's settings.
    const denial = denialOf(call, this.#policy) ?? (optionOf("allow_once") ? null : "It cannot be allowed only once.");
    const { kind, title, rawInput } = call;
    this.transcript.print("permission", { call: { kind, title, rawInput }, denial });
    this.#denial = denial ?? this.#denial;
    const chosen = optionOf(denial ? "reject_once" : "allow_once");
    return { outcome: chosen ? { outcome: "selected", optionId: chosen.optionId } : { outcome: "cancelled" } };
  }

  async converse(agent: acp.ClientContext): Promise<void> {
    const { agentCapabilities } = await this.#initialize(agent);
    const session = await agent.request("session/new", {
      cwd: this.host.cwd,
      mcpServers: [this.#server()],
      ...agentCapabilities?.sessionCapabilities?.additionalDirectories && { additionalDirectories: this.job.folders },
    });
    await selectOptions(agent, session, this.job);
    for (let text = this.job.prompt, turn = 0;; turn++) {
      this.#denial = null;
      const { stopReason, ...rest } = await agent.request("session/prompt", {
        sessionId: session.sessionId,
        prompt: [{ type: "text", text }],
      });
      const continues = !!this.#denial && turn < CONTINUATIONS && ["end_turn", "cancelled"].includes(stopReason);
      this.transcript.print("turn_ended", { ...rest, stopReason, continues });
      if (continues) text = `That call was denied. ${this.#denial} Go on without it, or report the item as blocked.`;
      else if (stopReason === "end_turn") return;
      else throw new Error(`The agent stopped early, for the reason ${stopReason}.`);
    }
  }

  async #initialize(agent: acp.ClientContext): Promise<acp.InitializeResponse> {
    // The agent is offered no files or terminals of ours, so it uses its own tools.
    const answer = agent.request("initialize", {
      protocolVersion: acp.PROTOCOL_VERSION,
      clientCapabilities: {},
      clientInfo: { name: "dev-nexus", version: this.job.version },
    });
    if (!await finishesWithin(answer, HANDSHAKE_MS)) {
      throw new Error(`${this.job.words[0]} did not answer in ${formatDuration(HANDSHAKE_MS)}. ${NO_PROTOCOL_HINT}`);
    }
    const response = await answer;
    this.hasAnswered = true;
    const { protocolVersion, agentInfo } = response;
    this.transcript.print("initialized", { protocolVersion, agentInfo });
    if (protocolVersion === acp.PROTOCOL_VERSION) return response;
    throw new Error(
      `The agent speaks version ${protocolVersion} of the protocol, and DevNexus version ${acp.PROTOCOL_VERSION}. ` +
        "Use a release of the agent that has that version.",
    );
  }

  /** Agents pass a server few of their own variables, but it runs the project's tests, which may need any. */
  #server(): acp.McpServer {
    const escapes = knownAgentOf(this.job.words)?.expandsVariables;
    const env = Object.entries(this.host.env)
      .map(([name, value]) => ({ name, value: escapes ? value.replaceAll("$", "\\$") : value }));
    return { name: this.job.serverName, ...mcpServerCommand(this.host, "core"), env };
  }
}
