import { isAbsolute } from "node:path";
import { passwordsOf } from "../store/engine.ts";
import { exists } from "../system/files/files.ts";
import { portableRelative } from "../system/files/paths.ts";
import type { Environment } from "../system/host.ts";
import { isSecretName } from "../system/text/secret-names.ts";
import { envFilesOf, readEnvFile } from "./env-files.ts";
import type { Workspace } from "./workspace.ts";

/** Anything shorter is as likely to be a setting, or an everyday word. */
export const SHORTEST_SECRET = 12;

export interface NamedSecret {
  value: string;
  /** Where it comes from, such as "DB_PASS in .env". */
  origin: string;
}

/** The values of the secret-named variables in the environment and in `.env` files, and the passwords in their URLs. */
export function namedSecretsOf({ host, project }: Workspace, env: Environment = host.env): NamedSecret[] {
  const secretsIn = (place: string, variables: [string, string][]) =>
    variables.flatMap(([name, text]) =>
      [isSecretName(name) && !isPath(text) ? text.trim() : "", passwordInUrl(text) ?? ""]
        .filter((value) => value.length >= SHORTEST_SECRET).map((value) => ({ value, origin: `${name} in ${place}` }))
    );
  return [
    ...secretsIn("the environment", Object.entries(env)),
    ...envFilesOf(host, project).flatMap((file) => secretsIn(portableRelative(project.root, file), readEnvFile(file))),
  ];
}

export function passwordInUrl(text: string): string | undefined {
  return text.match(/:\/\/[^/\s:@]*:([^/\s@]+)@/)?.[1];
}

/** A Base64 value may start with a slash too, so an absolute path must exist or have a file extension. */
function isPath(value: string): boolean {
  if (/^(~|\.\.?)[/\\]|^[\w./\\:-]+\.(json|pem|key|p12)$/.test(value)) return true;
  return isAbsolute(value) && /^[\w .:/\\@-]{1,200}$/.test(value) && (/\.\w{1,5}$/.test(value) || isPresent(value));
}

function isPresent(path: string): boolean {
  try {
    return exists(path);
  } catch {
    return false;
  }
}

/** The values that a run's commands may print, and that must not reach a log or a record. The longest comes first. */
export function secretsOf(workspace: Workspace, env?: Environment): string[] {
  const passwords = passwordsOf(workspace.store)
    .flatMap((password) =>
      password.length >= 8 ? [password] : [`:${password}@`, `PASSWORD=${password}`, `password=${password}`]
    );
  const others = namedSecretsOf(workspace, env).map(({ value }) => value);
  return [...new Set([...passwords, ...others])].sort((a, b) => b.length - a.length);
}

/** The report with no secret in any of its free texts. */
export function withoutSecrets<R extends object>(workspace: Workspace, report: R): R {
  const secrets = secretsOf(workspace);
  if (secrets.length === 0) return report;
  const redact = (text: string) => secrets.reduce((text, secret) => text.replaceAll(secret, "***"), text);
  return JSON.parse(JSON.stringify(report), (_, value) => typeof value === "string" ? redact(value) : value);
}
