import type { AuthProfile } from "../../project/home.ts";
import { NexusError } from "../../system/errors.ts";
import { readText } from "../../system/files/files.ts";
import type { Host } from "../../system/host.ts";
import { LIMITS } from "../../system/limits.ts";
import type { ObservedActor } from "./actors.ts";
import type { Credential } from "./credentials.ts";
import type { Endpoint } from "./endpoints.ts";
import { exchange, type Method } from "./transport.ts";

/** Signs in as a GitHub App. `repository` is `owner/name`, by which the installation is found. */
export function githubApp(host: Host, endpoint: Endpoint, profile: AuthProfile, repository?: string) {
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

  async function ask<Body>(method: Method, path: string): Promise<Body> {
    const request = { method, url: endpoint.apiUrl + path, isRepeatable: true };
    return (await exchange(host, endpoint, { token: await signedToken(), source }, request)).body as Body;
  }

  return {
    async credential(): Promise<Credential> {
      if (!profile.installationId && !repository) throw unusable("it has no installationId", "Add that.");
      const installation = profile.installationId ??
        (await ask<{ id: number }>("GET", `/repos/${repository}/installation`)).id;
      const path = `/app/installations/${installation}/access_tokens`;
      const { token, expires_at } = await ask<{ token: string; expires_at: string }>("POST", path);
      return { token, source, expiresAt: expires_at };
    },

    async actor(): Promise<ObservedActor> {
      const { slug, id } = await ask<{ slug: string; id: number }>("GET", "/app");
      return { provider: "github", handle: `${slug}[bot]`, id: String(id) };
    },
  };
}
