import { loadProject, type Project } from "../../project/project.ts";
import type { GuardedSettings } from "../../store/runs/start-snapshots.ts";
import { messageOf } from "../../system/errors.ts";
import type { Host } from "../../system/host.ts";
import { isRecord } from "../../system/text/json.ts";
import { quoted } from "../../system/text/text.ts";

export function guardedSettingsOf(project: Project): GuardedSettings {
  // A loop's flags change `project.automation`, and are no change to the config.
  const { config, config: { automation = project.automation } } = project;
  const overrides = config.components?.map(({ id, verification, publication }) => [id, { verification, publication }]);
  return JSON.parse(JSON.stringify({ automation, components: Object.fromEntries(overrides ?? []) }));
}

/** Says how the guarded settings on disk differ from `before`, if they do. */
export async function changeSince(host: Host, root: string, before: GuardedSettings): Promise<string | null> {
  let after: GuardedSettings;
  try {
    after = guardedSettingsOf(await loadProject(host, root));
  } catch (error) {
    return `it no longer loads (${messageOf(error)})`;
  }
  const kept = Object.keys(before.components).filter((id) => Object.hasOwn(after.components, id));
  const changes = [
    ...differences("automation", before.automation, after.automation),
    ...kept.flatMap((id) => differences(`components.${id}`, before.components[id], after.components[id])),
  ];
  return changes.join("; ") || null;
}

function differences(path: string, before: unknown, after: unknown): string[] {
  if (JSON.stringify(before) === JSON.stringify(after)) return [];
  if (!isRecord(before) || !isRecord(after)) return [`${path} was ${quoted(before)} and is now ${quoted(after)}`];
  return Object.keys({ ...before, ...after }).flatMap((key) => differences(`${path}.${key}`, before[key], after[key]));
}
