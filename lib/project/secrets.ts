import { passwordsOf } from "../store/engine.ts";
import type { Environment } from "../system/host.ts";
import type { Workspace } from "./workspace.ts";

const SECRET_NAME = /(TOKEN|SECRET|PASSWORD|API_KEY|ACCESS_KEY)$/i;
/** A shorter value is not redacted, since it could be a setting or an ordinary word. */
const SHORTEST_SECRET = 12;

/** The secrets that a run's commands receive and might print. They must be redacted from logs and records. */
export function secretsOf({ host, store }: Workspace, env: Environment = host.env): string[] {
  const passwords = passwordsOf(store)
    .flatMap((password) =>
      password.length >= 8 ? [password] : [`:${password}@`, `PASSWORD=${password}`, `password=${password}`]
    );
  const others = Object.entries(env).filter(([name, value]) =>
    SECRET_NAME.test(name) && value.length >= SHORTEST_SECRET
  );
  return [...new Set([...passwords, ...others.map(([, value]) => value)])].sort((a, b) => b.length - a.length);
}

/** The report with no secret in any of its free texts. */
export function withoutSecrets<R extends object>(workspace: Workspace, report: R): R {
  const secrets = secretsOf(workspace);
  if (secrets.length === 0) return report;
  const redact = (text: string) => secrets.reduce((text, secret) => text.replaceAll(secret, "***"), text);
  return JSON.parse(JSON.stringify(report), (_, value) => typeof value === "string" ? redact(value) : value);
}
