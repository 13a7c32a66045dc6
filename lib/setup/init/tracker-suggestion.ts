import type { Host } from "../../system/host.ts";
import { shellLine } from "../../system/processes/shell.ts";
import { SERVICES } from "../../trackers/service/endpoints.ts";

export interface TrackerSuggestion {
  provider: "github" | "gitlab";
  /** The whole command that makes that service's issues the backlog. */
  command: string;
}

/** How to switch to the issues of the GitHub or GitLab repository at `remoteUrl`, if that is one. It contacts nobody. */
export function suggestTracker(host: Host, remoteUrl: string | null): TrackerSuggestion | null {
  const scp = remoteUrl?.match(/^(?:[^@/]+@)?([^:/]+):(?!\/\/)\/?(.*)$/);
  const url = URL.parse(scp ? `ssh://${scp[1]}/${scp[2]}` : remoteUrl ?? "");
  if (!url?.hostname) return null;
  // An SSH port is not the API's.
  const given = (url.protocol.startsWith("http") ? url.host : url.hostname).toLowerCase();
  const parts = url.pathname.replace(/\.git\/?$/, "").split("/").filter(Boolean);

  for (const provider of ["github", "gitlab"] as const) {
    const { hostVariable } = SERVICES[provider];
    // Names such as github-work and github.com-work are SSH aliases for a second account.
    const isPublic = new RegExp(`^((www|ssh|altssh)\\.)?${provider}(\\.com)?([-_][^.]*)?$`).test(given);
    const isOwnServer = given.startsWith(`${provider}.`) ||
      given === host.env[hostVariable]?.replace(/^\w+:\/\/|\/.*/g, "").toLowerCase();
    if (!(isPublic || isOwnServer) || parts.length < 2 || (provider === "github" && parts.length > 2)) continue;
    const words = [
      ...["dev-nexus", "project", "tracker", "configure", "--provider", provider],
      ...isPublic ? [] : ["--host", given],
      ...provider === "github"
        ? ["--repository-owner", parts[0], "--repository-name", parts[1]]
        : ["--repository-id", parts.join("/")],
    ];
    return { provider, command: shellLine(words, host.platform) };
  }
  return null;
}
