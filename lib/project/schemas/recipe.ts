import * as z from "zod";
import { nonBlank } from "../../system/text/schema.ts";
import { innerPath } from "./common.ts";

const globs = z.array(nonBlank).optional();

/** A command that runs in the folder of the lock file. `when` and `unless` name a path there. */
const step = z.strictObject({
  run: nonBlank,
  when: innerPath.optional(),
  /** The file `when` must also hold one of these texts. */
  containing: z.array(nonBlank).optional(),
  unless: innerPath.optional(),
  env: z.record(z.string(), z.string()).optional(),
});

const installer = z.strictObject({
  /** Without a lock file, the manifests determine what is installed. */
  lockFile: nonBlank.optional(),
  when: innerPath.optional(),
  /**
   * `nothing`: install into an empty folder. `copy`: update a copy of an earlier install, if there is one.
   * `copy_only`: the same, but without such a copy the project does not use the folder.
   */
  startsFrom: z.enum(["nothing", "copy", "copy_only"]),
  steps: z.array(step),
});

/** What the core needs to know about one kind of dependency folder. docs/reference/config.md explains each key. */
export const recipe = z.strictObject({
  manifests: globs,
  marker: innerPath.optional(),
  locate: z.array(z.union([z.strictObject({ variable: nonBlank }), step])).optional(),
  searchedAbove: z.boolean().optional(),
  companions: z.array(innerPath).optional(),
  includes: globs,
  rewrite: globs,
  generated: globs,
  stamps: globs,
  localPackages: z.strictObject({ reference: nonBlank, manifest: nonBlank, identity: z.array(nonBlank).min(1) })
    .optional(),
  afterCopy: z.array(step).optional(),
  installers: z.array(installer).optional(),
  environment: z.array(z.strictObject({
    name: nonBlank,
    value: z.string(),
    prepend: z.boolean().optional(),
    when: nonBlank.optional(),
  })).optional(),
  files: z.record(innerPath, z.string()).optional(),
  missingSigns: z.array(nonBlank).optional(),
});

export type Recipe = z.output<typeof recipe>;
export type Installer = z.output<typeof installer>;
export type RecipeStep = z.output<typeof step>;
