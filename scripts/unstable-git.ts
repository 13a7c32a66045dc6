// Unpacks a package of Debian unstable, with its own libraries, into a folder. Nothing is installed on the machine.

import $, { type Path } from "dax";
import { shellLine } from "../lib/system/processes/shell.ts";

const KEYRING = "/usr/share/keyrings/debian-archive-keyring.gpg";

const entriesOf = (folder: Path): Path[] => [...folder.readDirSync()].map(({ path }) => path);

/** The archive from which this machine gets its own release of Debian. */
async function debianArchive(): Promise<string> {
  const codename = await $`sh -c '. /etc/os-release; echo "$VERSION_CODENAME"'`.text();
  const releases = [codename, "oldstable", "stable", "testing", "unstable", "sid"];
  const sources = await $`apt-get indextargets --no-release-info --format '$(RELEASE) $(REPO_URI)'`.lines();
  const archive = sources.map((line) => line.split(" ")).find(([release]) => releases.includes(release));
  if (!archive) throw new Error("apt's sources name no Debian archive. Run this on Debian.");
  return archive[1];
}

/** Returns the paths of the package and of all that it depends on. */
async function download(folder: Path, name: string): Promise<Path[]> {
  await $`mkdir -p lists/partial cache/archives/partial parts && touch status`.cwd(folder.ensureDirSync());
  folder.join("sources.list").writeTextSync(`deb [signed-by=${KEYRING}] ${await debianArchive()} unstable main\n`);
  const options = [
    `Dir::Etc::SourceList=${folder}/sources.list`,
    `Dir::Etc::SourceParts=${folder}/parts`,
    `Dir::State=${folder}`,
    `Dir::State::Status=${folder}/status`,
    `Dir::Cache=${folder}/cache`,
    "Acquire::Languages=none",
    "Acquire::Retries=3",
    "Debug::NoLocking=true",
  ].flatMap((option) => ["-o", option]);
  await $`apt-get ${options} update --error-on=any`.quiet("stdout");
  await $`apt-get ${options} install --yes --download-only --no-install-recommends ${name}`.quiet("stdout");
  return entriesOf(folder.join("cache/archives")).filter((file) => file.extname() === ".deb");
}

/** Unpacks the package into `folder`/root. Returns the words that start one of its programs with the newer C library. */
export async function unpackUnstable(name: string, folder: Path): Promise<string[]> {
  const root = folder.join("root").ensureDirSync();
  for (const file of await download(folder.join("apt"), name)) {
    if (new RegExp(`^(${name}_|lib(?!perl)|zlib)`).test(file.basename())) await $`dpkg-deb --extract ${file} ${root}`;
  }
  const libraries = entriesOf(root.join("usr/lib")).find((path) => path.basename().includes("-linux-"))!;
  const loader = entriesOf(libraries).find((path) => path.basename().startsWith("ld-linux"))!;
  return [`${loader}`, "--library-path", `${libraries}`];
}

/** Returns a folder with a `git` that always has the variables `env`. */
export async function unpackUnstableGit(folder: Path, env: Record<string, string>): Promise<Path> {
  const [root, programs, bin] = ["root", "git-core", "bin"].map((name) => folder.join(name).ensureDirSync());
  const loader = await unpackUnstable("git", folder);
  const settings = Object.entries({ ...env, GIT_EXEC_PATH: `${programs}` })
    .map(([name, value]) => `export ${name}=${shellLine([value], "linux")}\n`).join("");
  // Each program needs the newer C library, and hooks must not inherit it, so each is started through its loader.
  for (const original of entriesOf(root.join("usr/lib/git-core"))) {
    const program = programs.join(original.basename());
    if (isBinary(original)) {
      const start = shellLine([...loader, `${original}`], "linux");
      program.writeTextSync(`#!/bin/sh\n${settings}exec ${start} "$@"\n`, { mode: 0o755 });
    } else program.symlinkToSync(original, { kind: "absolute" });
  }
  bin.join("git").symlinkToSync(programs.join("git"), { kind: "absolute" });
  return bin;
}

function isBinary(path: Path): boolean {
  if (!path.isFileSync()) return false;
  using file = Deno.openSync(path.toString());
  const start = new Uint8Array(4);
  file.readSync(start);
  return new TextDecoder().decode(start) === "\x7fELF";
}
