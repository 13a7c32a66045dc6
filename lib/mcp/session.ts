import { type CallToolResult, ProtocolError, ProtocolErrorCode } from "@modelcontextprotocol/server";
import { checkInput, type Context, execute, withContext } from "../command/context.ts";
import type { Routes } from "../command/declaration.ts";
import { toJson } from "../command/output/output.ts";
import type { Progress } from "../command/output/progress.ts";
import { findProject, type ProjectLocation } from "../project/discovery.ts";
import { explain, NexusError } from "../system/errors.ts";
import { isFolder } from "../system/files/files.ts";
import type { Host } from "../system/host.ts";
import { refuseDeepNesting } from "../system/text/json.ts";
import { nearest, quoted } from "../system/text/text.ts";
import { adviceFor, inToolTerms, withFieldNames } from "./advice.ts";
import { fit } from "./fit.ts";
import { declaredForm } from "./input-forms.ts";
import { withDeclaredItemName } from "./item-names.ts";
import type { Offer } from "./offer.ts";
import type { Fields, Tool } from "./tool.ts";
import { type Loan, WarmStores } from "./warm-stores.ts";

/** Runs one client's calls, and holds the state that they share. */
export class Session {
  readonly #stores = new WarmStores();
  /** The run that was adopted through this session, by project root. */
  readonly #runs = new Map<string, string>();
  readonly #warned = new Set<string>();
  readonly #shownItems = new Set<string>();
  /** The directory to use if the working directory is deleted, as a worktree is when it is merged. */
  #fallbackCwd?: string;

  constructor(private readonly host: Host, private readonly routes: Routes, private readonly offer: Offer) {}

  /** MCP makes an unknown tool an error of the protocol, and not a tool's result. */
  toolNamed(name: string): Tool {
    const tool = this.offer.tools.find((each) => each.name === name);
    if (tool) return tool;
    const names = this.offer.listed.map((each) => each.name);
    const near = nearest(name, names);
    const hint = `${near ? `Did you mean ${near}? ` : ""}This server has: ${names.join(", ")}.`;
    const message = `There is no tool ${quoted(name)}. ${hint}`;
    throw new ProtocolError(ProtocolErrorCode.InvalidParams, message, { code: "unknown_tool" });
  }

  /** Never throws: a failure is a result that the model can read. */
  async call(
    tool: Tool,
    { full, ...given }: Fields,
    { signal, progress }: { signal: AbortSignal; progress: Progress },
  ): Promise<CallToolResult> {
    const warnings: string[] = [];
    const warn = (message: string) => {
      if (!this.#warned.has(message)) warnings.push(message);
      this.#warned.add(message);
    };
    const withWarnings = (result: Fields) =>
      warnings.length > 0 ? { ...result, warnings: [result.warnings ?? [], warnings].flat() } : result;
    try {
      const cwd = this.#fallbackCwd && !isFolder(this.host.cwd) ? this.#fallbackCwd : this.host.cwd;
      const result = withWarnings(
        await this.#run(tool, given, full === true, { ...this.host, cwd, signal, warn }, progress),
      );
      if (typeof result.remedy === "string") result.remedy = inToolTerms(result.remedy, tool, this.offer.listed);
      if (full === true || tool.fitsItself) return reply({ ok: true, ...result });
      const { fitted, cuts } = fit({ ok: true, ...result });
      const remedy = tool.declaration.writes
        ? "Only this reply was cut. Do not repeat the call."
        : "For all of it, call again with full: true.";
      return reply(cuts.length > 0 ? { ...fitted, omitted: [...cuts, remedy] } : fitted);
    } catch (thrown) {
      const error = explain(thrown);
      const message = error.code === "usage" ? withFieldNames(error.message, tool) : error.message;
      const failure = { ok: false, error: message, code: error.code, hint: adviceFor(error, tool, this.offer.listed) };
      return { ...reply(fit(withWarnings(failure)).fitted), isError: true };
    }
  }

  async #run(tool: Tool, given: Fields, full: boolean, host: Host, progress: Progress): Promise<Fields> {
    refuseDeepNesting(given, "The input");
    const loans: Loan[] = [];
    const open: Context["open"] = async (location, access) => {
      const project = await findProject(host, location);
      if (!this.#fallbackCwd || !location.projectRoot) this.#fallbackCwd = project.root;
      const runId = this.#runs.get(project.root);
      const env = runId ? { ...host.env, DEV_NEXUS_RUN_ID: runId, DEV_NEXUS_PROJECT_ROOT: project.root } : host.env;
      const options = { ...access, homePath: location.homePath };
      const loan = await this.#stores.borrow({ ...host, env }, project, options);
      loans.push(loan);
      return loan.workspace;
    };
    const joinRun = (runId: string | undefined) => {
      for (const { workspace: { project: { root } } } of loans) {
        if (runId) this.#runs.set(root, runId);
        else this.#runs.delete(root);
      }
    };
    const check = (schema: Tool["input"], input: Fields) => checkInput({ name: tool.command, input: schema }, input);
    try {
      const form = declaredForm(tool.input, given);
      const input = await withDeclaredItemName(tool, form, () => {
        const { projectRoot, homePath } = form;
        const location = check(tool.input.pick({ projectRoot: true, homePath: true }), { projectRoot, homePath });
        return open(location as ProjectLocation, { writes: false });
      });
      check(tool.input, input);
      return await withContext({ host, audience: "model", open, progress }, (context) => {
        const run = async (input: Fields, name = tool.command) =>
          await execute((await this.routes[name]()).default, input, context) as Fields;
        const { givenFiles, isLaunched } = this.offer;
        const client = { shownItems: this.#shownItems, givenFiles, isLaunched };
        return tool.call ? tool.call(input, { run, joinRun, full, warn: host.warn, ...client }) : run(input);
      });
    } catch (error) {
      // The model is told once that its run has ended. Its later calls belong to no run.
      if (error instanceof NexusError && error.code === "run_ended") joinRun(undefined);
      throw error;
    } finally {
      for (const loan of loans) loan.release();
    }
  }

  close(): Promise<void> {
    return this.#stores.close();
  }
}

function reply(result: object): CallToolResult {
  return { content: [{ type: "text", text: toJson(result) }] };
}
