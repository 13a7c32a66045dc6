import { join } from "node:path";
import { withoutCredentials } from "../../git/git.ts";
import { removeIfPresent } from "../../system/files/files.ts";
import { withFileLock } from "../../system/files/lock.ts";
import { confine } from "../../system/files/paths.ts";
import type { Host } from "../../system/host.ts";
import { runShim } from "../../system/processes/programs.ts";
import { formatDuration, sleep } from "../../system/time.ts";
import type { Project } from "../project.ts";
import { npmToolsFolderOf, type PackageFault, packageFaults, wantedPackages } from "./npm-tools.ts";

type Failure = "registry_delay" | "missing_version" | "network_failure" | "install_failed";

export interface PackageInstall {
  outcome: "ready" | "installed" | Failure | PackageFault["kind"];
  summary: string;
  /** Null once the packages are in place. */
  nextAction: string | null;
  attempts: number;
}

const FIXES: Record<Failure, string> = {
  registry_delay: "The registry does not show it yet. Try again in a few minutes, and check the name and your access.",
  missing_version: "The registry has the package, but not that version. Publish it, or correct package.json.",
  network_failure: "The registry cannot be reached. Check the network, the proxy and npm's registry setting.",
  install_failed: "Run npm install in that folder to see more.",
};

const LONGEST_PAUSE_MS = 15_000;
const INSTALL_TIMEOUT_MS = 600_000;

/** Installs missing or damaged packages. It retries for up to `waitMs`, since a new version may not show at once. */
export function installPackages(host: Host, project: Project, { waitMs = 120_000 } = {}): Promise<PackageInstall> {
  const folder = confine(project.root, npmToolsFolderOf(project), "The folder of npm tools");
  const ready = { outcome: "ready", summary: "Every npm package is in place.", nextAction: null, attempts: 0 } as const;
  if (packageFaults(project).length === 0) return Promise.resolve(ready);

  return withFileLock(join(folder, ".install.lock"), async () => {
    const faults = packageFaults(project);
    if (faults.length === 0) return ready;
    if (!project.automation.safety.allowDependencyInstall) {
      const { kind } = faults.find(({ kind }) => kind === "damaged_node_modules") ?? faults[0];
      const nextAction = `Set automation.safety.allowDependencyInstall, or run npm ci in ${folder} yourself.`;
      return { outcome: kind, summary: faults.map(({ summary }) => summary).join(" "), nextAction, attempts: 0 };
    }
    // npm trusts its own record of node_modules over what is really there.
    for (const name of [".package-lock.json", ...faults.map(({ name }) => name)]) {
      removeIfPresent(confine(folder, join(folder, "node_modules"), "node_modules") + `/${name}`, { recursive: true });
    }
    for (let attempts = 1, waited = 0;; attempts++) {
      const failure = await tryInstall(host, project, folder);
      if (!failure) {
        return {
          outcome: "installed",
          summary: `Installed ${faults.map(({ name }) => name).join(", ")}.`,
          nextAction: null,
          attempts,
        };
      }
      const pauseMs = Math.min(500 * 2 ** (attempts - 1), LONGEST_PAUSE_MS, waitMs - waited);
      if (failure.outcome === "install_failed" || pauseMs <= 0 || host.signal.aborted) {
        return { ...failure, nextAction: FIXES[failure.outcome], attempts };
      }
      host.warn(`${failure.summary} Trying again in ${formatDuration(pauseMs)}.`);
      await sleep(pauseMs, host.signal);
      waited += pauseMs;
    }
  });
}

async function tryInstall(
  host: Host,
  project: Project,
  cwd: string,
): Promise<{ outcome: Failure; summary: string } | null> {
  const words = "npm install --json --prefer-online --fetch-retries=0 --no-audit --no-fund --no-update-notifier".split(
    " ",
  );
  const { code, stdout, stderr } = await runShim(host.platform, words, {
    env: host.env,
    cwd,
    timeoutMs: INSTALL_TIMEOUT_MS,
  });
  if (code === 0) {
    const [fault] = packageFaults(project);
    return fault ? { outcome: "install_failed", summary: fault.summary } : null;
  }
  const error: { code?: string; summary?: string } = JSON.parse(stdout.match(/^\{[^]*\}/m)?.[0] ?? "{}").error ?? {};
  const summary = `npm: ${withoutCredentials((error.summary || stderr).trim().split("\n")[0])}`;
  const wantsTag = [...wantedPackages(project)].some(([name, spec]) =>
    /^[a-z]{2}/i.test(spec) && summary.includes(`${name}@${spec}`)
  );
  if (error.code === "E404" || error.code === "ENOVERSIONS" || (error.code === "ETARGET" && wantsTag)) {
    return { outcome: "registry_delay", summary };
  }
  if (error.code === "ETARGET") return { outcome: "missing_version", summary };
  const isNetwork = code === 124 ||
    /^(ECONN|ENOTFOUND|EAI_AGAIN|ENETUNREACH|EHOSTUNREACH|E5\d\d|E429|FETCH_ERROR)|TIME(D)?OUT/.test(error.code ?? "");
  return { outcome: isNetwork ? "network_failure" : "install_failed", summary };
}
