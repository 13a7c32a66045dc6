import * as z from "zod";
import { nonBlank } from "../../system/text/schema.ts";
import { isSecretName } from "../../system/text/secret-names.ts";
import { gitName, refuse } from "./common.ts";

const actor = z.strictObject({
  kind: z.enum(["human", "machine_user", "app", "service_account"]).optional(),
  provider: nonBlank.optional(),
  handle: nonBlank.optional(),
  id: nonBlank.optional(),
});

/** A config that loaded in the first release must still load, so no further name can be refused here. */
const REFUSED_FROM_THE_START = /TOKEN|SECRET|PASS|PRIVATE_KEY|ACCESS_KEY|CREDENTIAL/i;

const variableName = z.string()
  .regex(/^[^=\0]+$/, "must be the name of an environment variable")
  .refine(
    (name) => !(isSecretName(name) && REFUSED_FROM_THE_START.test(name)),
    "looks like a secret, which belongs in this machine's environment and not in a shared file",
  );

/** A token of GitHub, GitLab or Atlassian, a private key, or a URL with a password. */
const SECRET_VALUE = /\b(gh[pousr]_|github_pat_|glpat-|ATATT)[\w.-]{16}|PRIVATE KEY-----|:\/\/[^/\s:@]*:[^/\s@]+@/;

// The whole record is refused, so that the message does not repeat the value.
const commandEnvironment = z.record(variableName, z.string()).superRefine((variables, context) => {
  const name = Object.keys(variables).find((name) => SECRET_VALUE.test(variables[name]));
  if (name) refuse(context, [], `seems to hold a secret in ${name}, which belongs in this machine's environment`);
});

/** Every key is optional, since a component's values win over the project's key by key. */
export const publication = z.strictObject({
  strategy: z.enum(["review_handoff", "local_only", "direct_integration"]),
  remote: gitName,
  push: z.boolean(),
  targetBranch: gitName,
  remoteUrl: nonBlank,
  pushUrl: nonBlank,
  sshHostAlias: nonBlank,
  manualRemote: gitName,
  actor,
  manualActor: actor,
  commandEnvironment,
}).partial();

export type Actor = z.output<typeof actor>;
export type PublicationConfig = z.output<typeof publication>;
type AlwaysSet = "strategy" | "remote" | "push" | "commandEnvironment";

export type PublicationPolicy =
  & Required<Pick<PublicationConfig, AlwaysSet>>
  & { [Key in Exclude<keyof PublicationConfig, AlwaysSet>]: NonNullable<PublicationConfig[Key]> | null };

export const hosting = z.strictObject({
  provider: z.literal("github"),
  namespace: nonBlank,
  authProfile: nonBlank.optional(),
  repository: z.strictObject({
    name: nonBlank.optional(),
    nameTemplate: nonBlank.default("{projectId}"),
    visibility: z.enum(["private", "public", "internal"]).default("private"),
    defaultBranch: gitName.default("main"),
  }).prefault({}),
  remotes: z.array(
    z.strictObject({
      name: gitName,
      role: z.enum(["human", "automation", "other"]).default("other"),
      protocol: z.enum(["ssh", "https"]).default("ssh"),
      authProfile: nonBlank.optional(),
      host: nonBlank.optional(),
      sshHost: nonBlank.optional(),
    }).refine(({ protocol, sshHost }) => protocol === "ssh" || !sshHost, {
      path: ["sshHost"],
      error: "is only for the protocol ssh",
    }),
  ).refine((remotes) => new Set(remotes.map(({ name }) => name)).size === remotes.length, "must not repeat a name")
    .prefault([{ name: "origin", role: "human" }]),
  provisioning: z.strictObject({ allowCreate: z.boolean().default(false) }).prefault({}),
});

export type Hosting = z.output<typeof hosting>;
