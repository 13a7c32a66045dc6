import assert from "node:assert/strict";
import { join } from "node:path";
import { DatabaseSync } from "node:sqlite";
import { REPOSITORY } from "../../support/sandbox.ts";
import { recordTables } from "./rows.ts";

const PINNED = join(REPOSITORY, "tests", "release", "pinned");

export const STORE_FILE = "suite/.git/dev-nexus/state.db";

/** The files of one release. */
export class PinnedRelease {
  constructor(readonly version, readonly folder = join(PINNED, version)) {
    this.manifest = this.readJson("manifest.json");
  }

  path(name) {
    return join(this.folder, name);
  }

  readJson(name) {
    return JSON.parse(Deno.readTextFileSync(this.path(name)));
  }

  /** Replaces the folder and host name of the recording with those of the sandbox. */
  localize(box, text) {
    const { folders, host } = this.manifest;
    return folders.reduce((text, folder) => text.replaceAll(folder, box.dir), text).replaceAll(host, Deno.hostname());
  }

  readLocalized(box, name) {
    return this.localize(box, Deno.readTextFileSync(this.path(name)));
  }

  /** Copies a SQLite file into the sandbox. Only the folder and host name in its records change. */
  copyStore(box, name, target) {
    const path = box.write(target, Deno.readFileSync(this.path(name)));
    this.#localizeStore(box, path);
    return path;
  }

  /** Unpacks an archive into the sandbox, with the modes and times of its files. */
  unpack(box, name) {
    const { success, stdout, stderr } = new Deno.Command("tar", {
      args: ["--extract", "--gzip", "--verbose", "--no-same-owner", "--file", this.path(name), "--directory", box.dir],
    }).outputSync();
    assert(success, new TextDecoder().decode(stderr));
    const paths = new TextDecoder().decode(stdout).trimEnd().split("\n").map((entry) => box.path(entry));
    for (const path of paths) {
      path.endsWith("state.db") ? this.#localizeStore(box, path) : this.#localizeFile(box, path);
    }
  }

  #localizeFile(box, path) {
    const { isFile, isSymlink } = Deno.lstatSync(path);
    if (!isFile && !isSymlink) return;
    const text = isSymlink ? Deno.readLinkSync(path) : Deno.readTextFileSync(path);
    const localized = this.localize(box, text);
    if (localized === text) return;
    assert(!text.includes("\0"), `${path} is a binary file that names the folder or host of the recording`);
    if (isFile) return Deno.writeTextFileSync(path, localized);
    Deno.removeSync(path);
    Deno.symlinkSync(localized, path);
  }

  #localizeStore(box, path) {
    const database = new DatabaseSync(path);
    database.function("localize", (text) => this.localize(box, text));
    database.exec("PRAGMA synchronous = OFF; BEGIN");
    for (const table of recordTables(database)) {
      for (const { name } of database.prepare(`SELECT name FROM pragma_table_info('${table}')`).all()) {
        database.exec(
          `UPDATE ${table} SET "${name}" = localize("${name}")
           WHERE CASE typeof("${name}") WHEN 'text' THEN "${name}" <> localize("${name}") END`,
        );
      }
    }
    database.exec("COMMIT");
    database.close();
  }
}

export function pinnedReleases() {
  const releases = [...Deno.readDirSync(PINNED)].map(({ name }) => new PinnedRelease(name));
  assert(releases.length > 0, `${PINNED} holds no release`);
  return releases;
}
