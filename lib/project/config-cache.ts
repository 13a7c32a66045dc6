// Building the config's schemas and checking against them is a third of a quick command's time. So the result is kept,
// and used for as long as the config's text and the program are exactly the same.

import { join } from "node:path";
import { exists, writeFile } from "../system/files/files.ts";

/** A chunk's name has a hash of its code and of all that it can load. Source code has no such mark, so it keeps nothing. */
const BUILD = import.meta.url.match(/\/chunk-(\w{8})\.js$/)?.[1];

interface Kept<Checked> {
  build: string;
  text: string;
  checked: Checked;
}

/** What `check` makes of the config's `text`. The result must be plain JSON. */
export async function cachedConfig<Checked>(
  root: string,
  text: string,
  check: () => Promise<Checked>,
): Promise<Checked> {
  // Only inside `.git`, since a cloned repository could bring a file anywhere else.
  const folder = join(root, ".git", "dev-nexus");
  if (!BUILD || !exists(folder)) return check();
  const path = join(folder, "config-cache.json");
  try {
    const kept: Kept<Checked> = JSON.parse(Deno.readTextFileSync(path));
    if (kept.build === BUILD && kept.text === text) return kept.checked;
  } catch {
    // A missing or damaged cache is written again below.
  }
  const checked = await check();
  try {
    writeFile(path, JSON.stringify({ build: BUILD, text, checked } satisfies Kept<Checked>), { durable: false });
  } catch {
    // A read-only folder or a full disk must not stop a command that only reads.
  }
  return checked;
}
