import $, { type Path } from "dax";
import { deno } from "../../deno.ts";

/** The version and commit of the newest release that `deno task pin-release` has recorded. */
export function newestRelease(repository: Path): { version: string; commit: string } {
  const pinned = repository.join("tests/release/pinned");
  const version = [...pinned.readDirSync()].map(({ name }) => name)
    .sort(new Intl.Collator("en", { numeric: true }).compare).at(-1)!;
  return { version, commit: pinned.join(version, "manifest.json").readJsonSync<{ commit: string }>().commit };
}

/** A built checkout of that release. It is made from Git's history once for each version of Deno, which bundles it. */
export async function builtRelease(repository: Path): Promise<Path> {
  const { version, commit } = newestRelease(repository);
  const checkout = repository.join("dist/.releases", `${commit}-${Deno.version.deno}`);
  if (checkout.existsSync()) return checkout;

  const { code } = await $`git cat-file -e ${`${commit}^{tree}`}`.cwd(repository).quiet().noThrow();
  if (code !== 0) {
    throw new Error(
      `The benchmarks compare with the release ${version}, but its commit ${commit} is not here. ` +
        "In a shallow clone, fetch it with: git fetch --unshallow",
    );
  }
  // It gets its name last, so that a build that was interrupted is never used.
  const draft = $.path(`${checkout}.draft`).ensureRemoveSync({ recursive: true }).ensureDirSync();
  await $`git archive --output ${draft.join("source.tar")} ${commit}`.cwd(repository);
  await $`tar -xf source.tar`.cwd(draft);
  await deno(draft, ["task", "--quiet", "build"]);
  return draft.renameSync(checkout);
}
