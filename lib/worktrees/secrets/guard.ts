import { enclosingRunId } from "../../backlog/runs/holders.ts";
import type { Git } from "../../git/git.ts";
import type { Workspace } from "../../project/workspace.ts";
import { NexusError } from "../../system/errors.ts";
import type { Addition, FoundSecret } from "./scan.ts";

export interface SecretOptions {
  /** Lets commits through that add a secret. Only a person may ask for it. */
  allowSecrets?: boolean;
}

export interface SecretRefusal {
  summary: string;
  remedy: string;
  files: string[];
}

const MOST_NAMED = 10;

/** Says why the commits may not be merged or pushed, if they add a secret. It never names a value. */
export async function refusalForSecrets(
  workspace: Workspace,
  git: Git,
  addition: Addition,
  { allowSecrets }: SecretOptions,
): Promise<SecretRefusal | undefined> {
  if (allowSecrets) return requirePerson(workspace);
  const found = await (await import("./scan.ts")).findSecrets(workspace, git, addition);
  if (found.length === 0) return;
  const places = found.slice(0, MOST_NAMED).map(describe).join("; ");
  return {
    summary: `The commits would add a secret: ${places}${found.length > MOST_NAMED ? "; and more" : ""}.`,
    remedy: "Rewrite the commits so that none holds it: a later commit that removes it leaves it in the history. " +
      "If it is no secret, a person can add --allow-secrets outside a run.",
    files: [...new Set(found.flatMap(({ file }) => file ?? []))],
  };
}

function requirePerson(workspace: Workspace): undefined {
  if (!enclosingRunId(workspace)) return;
  throw new NexusError(
    "inside_run",
    "--allow-secrets is refused inside a run.",
    "Take the secret out of the commits. If it is no secret, set the item to blocked and say so.",
  );
}

function describe({ file, line, commit, what }: FoundSecret): string {
  const id = commit.slice(0, 10);
  if (file === null) return `line ${line} of the message of ${id} has ${what}`;
  return `${line === null ? `the name ${file}` : `${file}:${line}`} in ${id} has ${what}`;
}
