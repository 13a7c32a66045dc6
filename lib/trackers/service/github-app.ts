import type { AuthProfile } from "../../project/home.ts";
import { NexusError } from "../../system/errors.ts";
import { readText } from "../../system/files/files.ts";
import type { Host } from "../../system/host.ts";
import { LIMITS } from "../../system/limits.ts";
import type { ObservedActor } from "./actors.ts";
import type { Credential } from "./credentials.ts";
import type { Endpoint } from "./endpoints.ts";
import { octokitOver } from "./octokit.ts";
import { exchange } from "./transport.ts";

/** Signs in as a GitHub App. The installation is found by `repository`, unless the profile names it. */
export function githubApp(
  host: Host,
  endpoint: Endpoint,
  profile: AuthProfile,
  repository?: { owner: string; name: string },
) {
  const source = `the auth profile ${profile.id}`;
  const unusable = (cause: string, fix: string) =>
    new NexusError("no_credentials", `There is no token for ${source}: ${cause}. No other is tried.`, fix);

  async function signedToken(): Promise<string> {
    const { appId, privateKeyPath } = profile;
    if (!privateKeyPath) throw unusable("it has no privateKeyPath", "Add the path of the app's .pem file.");
    if (privateKeyPath.includes("PRIVATE KEY-----")) {
      throw unusable("its privateKeyPath holds the key itself", "Save the key as a .pem file, and give that path.");
    }
    const privateKey = readText(privateKeyPath, LIMITS.configBytes);
    const { App } = await import("octokit");
    try {
      return (await new App({ appId: appId!, privateKey }).octokit.auth({ type: "app" }) as { token: string }).token;
    } catch {
      throw unusable(`${privateKeyPath} is not an RSA private key`, "Download a new key from the app's settings.");
    }
  }

  /** These endpoints take the app's own signature. Asking for a token twice does no harm. */
  async function appEndpoints() {
    const octokit = await octokitOver(
      endpoint.apiUrl,
      async (request) =>
        exchange(host, endpoint, { token: await signedToken(), source }, { ...request, isRepeatable: true }),
    );
    return octokit.rest.apps;
  }

  return {
    async credential(): Promise<Credential> {
      if (!profile.installationId && !repository) throw unusable("it has no installationId", "Add that.");
      const apps = await appEndpoints();
      const id = profile.installationId ??
        (await apps.getRepoInstallation({ owner: repository!.owner, repo: repository!.name })).data.id;
      const { data } = await apps.createInstallationAccessToken({ installation_id: Number(id) });
      return { token: data.token, source, expiresAt: data.expires_at };
    },

    async actor(): Promise<ObservedActor> {
      const { slug, id } = (await (await appEndpoints()).getAuthenticated()).data!;
      return { provider: "github", handle: `${slug}[bot]`, id: String(id) };
    },
  };
}
