import { join } from "node:path";

/** The TypeScript files under `folders` whose text matches, as paths from the checkout. */
export function sourceFiles(checkout, folders, pattern) {
  return folders.flatMap((folder) =>
    [...Deno.readDirSync(join(checkout, folder))].flatMap(({ name, isDirectory }) => {
      const path = `${folder}/${name}`;
      if (isDirectory) return sourceFiles(checkout, [path], pattern);
      return name.endsWith(".ts") && pattern.test(Deno.readTextFileSync(join(checkout, path))) ? [path] : [];
    })
  ).sort();
}
