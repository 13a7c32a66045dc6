// Unpacks the Git of Debian unstable, with its own libraries, into a folder. Nothing is installed on the machine.

import { basename, join } from "node:path";
import { makeFolder, namesIn, writeFile } from "../lib/system/files.ts";
import { runProgram } from "../lib/system/programs.ts";
import { shellLine } from "../lib/system/shell.ts";

const KEYRING = "/usr/share/keyrings/debian-archive-keyring.gpg";

async function run(...words: string[]): Promise<string> {
  const { code, stdout, stderr } = await runProgram(words, { env: Deno.env.toObject() });
  if (code !== 0) throw new Error(`${words.join(" ")} failed:\n${stdout}${stderr}`);
  return stdout;
}

/** The archive from which this machine gets its own release of Debian. */
async function debianArchive(): Promise<string> {
  const codename = (await run("sh", "-c", '. /etc/os-release; echo "$VERSION_CODENAME"')).trim();
  const releases = [codename, "oldstable", "stable", "testing", "unstable", "sid"];
  const sources = await run("apt-get", "indextargets", "--no-release-info", "--format", "$(RELEASE) $(REPO_URI)");
  const archive = sources.split("\n").map((line) => line.split(" ")).find(([release]) => releases.includes(release));
  if (!archive) throw new Error("apt's sources name no Debian archive. Run this on Debian.");
  return archive[1];
}

/** Returns the paths of Git's package and of all that it depends on. */
async function download(folder: string): Promise<string[]> {
  const archives = join(folder, "cache", "archives");
  for (const path of [join(folder, "lists", "partial"), join(archives, "partial"), join(folder, "parts")]) {
    makeFolder(path);
  }
  writeFile(join(folder, "sources.list"), `deb [signed-by=${KEYRING}] ${await debianArchive()} unstable main\n`);
  writeFile(join(folder, "status"), "");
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
  await run("apt-get", ...options, "update", "--error-on=any");
  await run("apt-get", ...options, "install", "--yes", "--download-only", "--no-install-recommends", "git");
  return namesIn(archives).filter((name) => name.endsWith(".deb")).map((name) => join(archives, name));
}

/** Returns a folder with a `git` that always has the variables `env`. */
export async function unpackUnstableGit(folder: string, env: Record<string, string>): Promise<string> {
  const [root, programs, bin] = ["root", "git-core", "bin"].map((name) => join(folder, name));
  for (const file of await download(join(folder, "apt"))) {
    if (/^(git_|lib(?!perl)|zlib)/.test(basename(file))) await run("dpkg-deb", "--extract", file, root);
  }
  const usrLib = join(root, "usr", "lib");
  const libraries = join(usrLib, namesIn(usrLib).find((name) => name.includes("-linux-"))!);
  const loader = join(libraries, namesIn(libraries).find((name) => name.startsWith("ld-linux"))!);
  const settings = Object.entries({ ...env, GIT_EXEC_PATH: programs })
    .map(([name, value]) => `export ${name}=${shellLine([value], "linux")}\n`).join("");
  // Each program needs the newer C library, and hooks must not inherit it, so each is started through its loader.
  for (const path of [programs, bin]) makeFolder(path);
  for (const name of namesIn(join(usrLib, "git-core"))) {
    const original = join(usrLib, "git-core", name);
    if (isBinary(original)) {
      const start = shellLine([loader, "--library-path", libraries, original], "linux");
      writeFile(join(programs, name), `#!/bin/sh\n${settings}exec ${start} "$@"\n`, { mode: 0o755, durable: false });
    } else Deno.symlinkSync(original, join(programs, name));
  }
  Deno.symlinkSync(join(programs, "git"), join(bin, "git"));
  return bin;
}

function isBinary(path: string): boolean {
  if (!Deno.statSync(path).isFile) return false;
  using file = Deno.openSync(path);
  const start = new Uint8Array(4);
  file.readSync(start);
  return new TextDecoder().decode(start) === "\x7fELF";
}
