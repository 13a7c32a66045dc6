import type { Host } from "../../system/host.ts";
import { depthOf, type Detection, Folder, noCommand } from "./folder.ts";
import { detectMake, MAKEFILES } from "./make.ts";
import { detectPython } from "./python.ts";
import { type Toolchain, TOOLCHAINS } from "./toolchains.ts";

/** How far below the root a project is looked for, as in `backend` or `services/api`. */
const MAX_DEPTH = 2;

/** Folders whose projects are not what the repository makes. */
const SIDE_FOLDER =
  /(^|\/)([._][^/]+|docs?|website|examples?|samples?|demos?|templates?|tests?|testdata|fixtures?|e2e|bench(es|marks?)?|fuzz|third[_-]party|external|deps|tools|scripts|hack)(\/|$)/i;

/** A project whose tests have a command, or that has been found to have none. */
interface Visited {
  toolchain: Toolchain;
  folder: Folder;
  detection: Detection;
}

/** The commands that run the repository's tests. Each exists on this machine, installs nothing and ends by itself. */
export async function detectTestCommands(host: Host, root: string, { mayInstall = false } = {}): Promise<Detection> {
  const repository = await Folder.ofRepository(host, root);
  const manifests = [...TOOLCHAINS.flatMap((toolchain) => toolchain.manifests), ...MAKEFILES];
  const paths = repository.pathsWith(manifests).filter((path) =>
    path === "." || (depthOf(path) <= MAX_DEPTH && !SIDE_FOLDER.test(path))
  );
  const visited: Visited[] = [];
  const made: { folder: Folder; detection: Detection }[] = [];
  for (const folder of paths.map((path) => repository.below(path))) {
    if (made.some((parent) => hasCommands(parent) && contains(parent.folder, folder))) continue;
    const parents = visited.filter((parent) => contains(parent.folder, folder));
    const here: Visited[] = [];
    for (const toolchain of TOOLCHAINS) {
      if (!toolchain.manifests.some((file) => folder.has(file))) continue;
      const isCovered = parents.some((parent) =>
        parent.toolchain === toolchain &&
        (parent.detection.members?.includes(folder.name) ||
          (hasCommands(parent) && !toolchain.skipsNested?.(parent.folder)))
      );
      if (!isCovered) here.push({ toolchain, folder, detection: await toolchain.detect(folder, mayInstall) });
    }
    const triesMake = MAKEFILES.some((file) => folder.has(file)) && !parents.some(hasCommands) &&
      !here.some((each) => hasCommands(each) && !each.toolchain.yieldsToMake);
    const make = { folder, detection: triesMake ? detectMake(folder) : noCommand() };
    if (hasCommands(make) || !here.some(hasCommands)) made.push(make);
    if (!hasCommands(make)) visited.push(...here);
  }

  const detections = [...made, ...visited].map(({ detection }) => detection);
  // Python needs no manifest.
  const hasLooseTests = repository.files.some((file) => /^(tests?\/)?test[^/]*\.py$/.test(file));
  if (visited.length === 0 && !made.some(hasCommands) && hasLooseTests) {
    detections.push(await detectPython(repository, mayInstall));
  }
  const commands = detections.flatMap((each) => each.commands);
  const notes = [...new Set(detections.flatMap((each) => each.notes))];
  if (commands.length > 0 && detections.some((each) => each.commands.length === 0 && each.notes.length > 0)) {
    notes.push(
      "A project without a command is not checked. Add its command to automation.verification.focusedCommands.",
    );
  }
  if (commands.length > 0 || notes.length > 0) return { commands: [...new Set(commands)], notes };
  return noCommand("No manifest or Makefile at the top of the repository, or up to two folders down, names any tests.");
}

function hasCommands({ detection }: { detection: Detection }): boolean {
  return detection.commands.length > 0;
}

function contains(parent: Folder, folder: Folder): boolean {
  return parent.name === "." || folder.name.startsWith(`${parent.name}/`);
}
