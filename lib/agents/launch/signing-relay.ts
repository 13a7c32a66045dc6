import { join, resolve } from "node:path";
import { enclosingCheckout, Git } from "../../git/git.ts";
import type { Project } from "../../project/project.ts";
import { messageOf } from "../../system/errors.ts";
import { exists, isFolder, removeIfPresent, writeFile } from "../../system/files/files.ts";
import type { Environment, Host } from "../../system/host.ts";
import { traitsOf } from "../../system/platform.ts";
import { type ProgramOutput, runProgram } from "../../system/processes/programs.ts";
import { shellLine } from "../../system/processes/shell.ts";

// A sandbox cannot reach gpg-agent or ssh-agent, and opening sockets to it would open all of them. So Git in the sandbox
// is given a script as its signing program. The script leaves a request in a folder, and the launcher signs it outside.

const DEFAULT_PROGRAMS = { openpgp: "gpg", x509: "gpgsm", ssh: "ssh-keygen" } as const;
type Format = keyof typeof DEFAULT_PROGRAMS;
const FORMATS = Object.keys(DEFAULT_PROGRAMS) as Format[];

/** A key that waits for its passphrase fails after this long. */
export const SIGNING_TIMEOUT_MS = 30_000;
const POLL_MS = 100;

/** One folder in each of the project's repositories that has `commit.gpgSign` on. */
export async function signingRepositories(host: Host, { root, components }: Project): Promise<Git[]> {
  const tops = [root, ...components.map(({ sourceRoot }) => sourceRoot)].filter(isFolder)
    .flatMap((folder) => enclosingCheckout(folder)?.top ?? []);
  const repositories = [...new Set(tops)].map((top) => new Git(host, top));
  const values = await Promise.all(
    repositories.map((git) => git.runOrNull(["config", "--type=bool", "commit.gpgSign"])),
  );
  return repositories.filter((_, index) => values[index] === "true");
}

export interface SigningRelay {
  /** What the sandboxed shell needs for Git to use the relay. */
  variables: Environment;
  close(): Promise<void>;
}

/** Starts to answer requests in `folder`, which the sandbox must be able to write. Returns null if nothing is signed. */
export async function startSigningRelay(host: Host, project: Project, folder: string): Promise<SigningRelay | null> {
  // The script is for a POSIX shell, and must be executable.
  const [git] = traitsOf(host.platform).hasFileModes ? await signingRepositories(host, project) : [];
  if (!git) return null;
  removeIfPresent(folder, { recursive: true });
  const programs = { ...DEFAULT_PROGRAMS } as Record<Format, string>;
  const given = Number(host.env.GIT_CONFIG_COUNT) || 0;
  const variables: Record<string, string> = { GIT_CONFIG_COUNT: `${given + FORMATS.length}` };
  for (const [index, format] of FORMATS.entries()) {
    const configured = (key: string) => git.runOrNull(["config", "--type=path", key]);
    programs[format] = await configured(`gpg.${format}.program`) ||
      format === "openpgp" && await configured("gpg.program") || programs[format];
    writeFile(join(folder, format), relayScript(format, programs[format], folder), { mode: 0o755, durable: false });
    variables[`GIT_CONFIG_KEY_${given + index}`] = `gpg.${format}.program`;
    variables[`GIT_CONFIG_VALUE_${given + index}`] = join(folder, format);
  }

  const stop = new AbortController();
  const answers = new Map<string, Promise<void>>();
  const warn = (error: unknown) => host.warn(`A commit of the agent could not be signed: ${messageOf(error)}`);
  const timer = setInterval(() => {
    try {
      for (const { name, isDirectory } of Deno.readDirSync(folder)) {
        const request = join(folder, name);
        if (!isDirectory || answers.has(name) || !exists(join(request, "ready"))) continue;
        answers.set(name, answer(host, programs, request, stop.signal).catch(warn));
      }
    } catch (error) {
      clearInterval(timer);
      warn(error);
    }
  }, POLL_MS);
  return {
    variables,
    async close() {
      clearInterval(timer);
      stop.abort();
      await Promise.all(answers.values());
      removeIfPresent(folder, { recursive: true });
    },
  };
}

/** Git calls `gpg --status-fd=2 -bsau KEY` or `ssh-keygen -Y sign -n git -f KEY [-U] FILE`. Other calls are not relayed. */
function relayScript(format: Format, program: string, folder: string): string {
  const quote = (word: string) => shellLine([word], "linux");
  const isSsh = format === "ssh";
  return `#!/bin/sh
[ "$2" = ${isSsh ? "sign" : "-bsau"} ] || exec ${quote(program)} "$@"
for last; do :; done
fail() { echo "The DevNexus launcher, which signs for the sandbox, does not answer." >&2; exit 1; }
n=0
until request=${quote(folder)}/$$-$n; mkdir "$request" 2>/dev/null; do [ $((n += 1)) -lt 10000 ] || fail; done
cat ${isSsh ? '"$last" ' : ""}> "$request/payload"
printf '%s\\n' ${format} "$PWD" ${isSsh ? '"$6" "$7"' : '"$3"'} > "$request/arguments"
: > "$request/ready"
n=0
until [ -e "$request/code" ]; do [ $((n += 1)) -lt ${2 * SIGNING_TIMEOUT_MS / POLL_MS} ] || fail; sleep ${
    POLL_MS / 1000
  }; done
cat "$request/stdout"${isSsh ? ' > "$last.sig"' : ""}
cat "$request/stderr" >&2
exit "$(cat "$request/code")"
`;
}

async function answer(
  host: Host,
  programs: Record<Format, string>,
  request: string,
  signal: AbortSignal,
): Promise<void> {
  const { code, stdout, stderr } = await sign(host, programs, request, signal)
    .catch((error) => ({ code: 1, stdout: "", stderr: `${messageOf(error)}\n` }));
  // The script waits for the code, so that is written last.
  for (const [name, text] of Object.entries({ stdout, stderr, code })) {
    writeFile(join(request, name), `${text}`, { durable: false });
  }
  if (code !== 0 && !signal.aborted) throw new Error(stderr.trim());
}

/** A request chooses only the key and the text. The program and its other arguments are the launcher's. */
async function sign(
  { env }: Host,
  programs: Record<Format, string>,
  request: string,
  signal: AbortSignal,
): Promise<ProgramOutput> {
  const [name, cwd, key, flag] = Deno.readTextFileSync(join(request, "arguments")).split("\n");
  const format = FORMATS.find((each) => each === name);
  const payload = join(request, "payload");
  const input = Deno.readFileSync(payload);
  if (!format || !/^(tree|object) [\da-f]{40}/.test(new TextDecoder().decode(input.subarray(0, 50)))) {
    throw new Error("Only Git commits and tags are signed for the sandbox.");
  }
  const options = { env, timeoutMs: SIGNING_TIMEOUT_MS, signal };
  if (format !== "ssh") return runProgram([programs[format], "--status-fd=2", "-bsau", key], { ...options, input });
  const keyArguments = ["-f", resolve(cwd, key), ...flag === "-U" ? [flag] : []];
  const output = await runProgram([programs.ssh, "-Y", "sign", "-n", "git", ...keyArguments, payload], options);
  return output.code === 0 ? { ...output, stdout: Deno.readTextFileSync(`${payload}.sig`) } : output;
}
