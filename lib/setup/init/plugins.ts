import type { Git } from "../../git/git.ts";
import { BUILTIN_PLUGINS } from "../../project/plugins/builtin/all.ts";
import type { BuiltinPlugin } from "../../project/plugins/builtin/plugin.ts";
import { markedFoldersIn, packageFinder } from "../../worktrees/dependencies/installations.ts";

/** A manifest deeper than `apps/web/package.json` is more likely an example or a fixture than a part of the project. */
const DEEPEST_MANIFEST = 3;

interface PluginRecord {
  id: string;
  name: string;
  capabilities: object[];
}

/** The config's plugin records for the languages of a repository. */
export async function builtinPluginsFor(git: Git): Promise<PluginRecord[]> {
  const files = (await git.runOrThrow(["ls-files", "-z", "--cached", "--others", "--exclude-standard"])).split("\0");
  const shallow = files.filter((file) => file.split("/").length <= DEEPEST_MANIFEST);
  return BUILTIN_PLUGINS.filter(({ recipe: { manifests, marker } }) =>
    shallow.some(packageFinder(manifests)) || markedFoldersIn(git.folder, marker).length > 0
  ).map(configRecordOf);
}

function configRecordOf({ id, name, dependency: { id: dependencyId, folder }, briefing }: BuiltinPlugin): PluginRecord {
  return {
    id,
    name,
    capabilities: [
      // Through a link, an agent's install or build would change the user's own checkout.
      { kind: "dependency_projection", id: dependencyId, source: folder, target: folder, mode: "clone" },
      { kind: "worker_briefing_fragment", id: "briefing", ...briefing, provenance: "dev-nexus init" },
    ],
  };
}
