import * as z from "zod";
import { nonBlank, optionalText } from "../../system/text/schema.ts";
import { refuse } from "./common.ts";

export const safety = z.strictObject({
  profile: z.enum(["local", "isolated", "host-authorized"]).default("local"),
  allowHostMutation: z.boolean().default(false),
  allowDependencyInstall: z.boolean().default(false),
  allowLiveServices: z.boolean().default(false),
});

const args = z.array(z.string()).default([]);

const appServer = z.strictObject({
  mode: z.enum(["connect", "spawn"]),
  command: optionalText,
  args,
  endpoint: nonBlank,
  ephemeralThreadDefault: z.boolean().default(true),
  localPolicy: z.strictObject({
    allowNonLoopbackEndpoint: z.boolean().default(false),
    hostLocalSafetyHints: z.array(z.enum([
      "connects_to_local_service",
      "requires_local_codex_account",
      "spawns_local_process",
      "uses_host_local_endpoint",
    ])).default([]),
  }).prefault({}),
}).superRefine(({ mode, command, endpoint, localPolicy }, context) => {
  if (mode === "spawn" && !command) refuse(context, ["command"], "is required when mode is spawn");
  const url = URL.parse(endpoint);
  if (!url || !/^(http|ws)s?:$/.test(url.protocol)) refuse(context, ["endpoint"], "must be an http(s) or ws(s) URL");
  else if (!localPolicy.allowNonLoopbackEndpoint && !/^(localhost|127(\.\d+){3}|\[::1\])$/.test(url.hostname)) {
    refuse(context, ["endpoint"], "must be on loopback unless localPolicy.allowNonLoopbackEndpoint is true");
  }
});

export const profile = z.strictObject({
  id: nonBlank,
  executor: nonBlank,
  model: optionalText,
  version: optionalText,
  variant: optionalText,
  reasoning: optionalText,
  intelligence: optionalText,
  intendedUse: z.enum(["any", "coordinator", "subagent"]).default("any"),
  safety: safety.optional(),
  command: optionalText,
  args,
  executorMode: z.enum(["exec", "app_server"]).optional(),
  appServer: appServer.optional(),
}).superRefine(({ executor, executorMode, appServer }, context) => {
  if ((executorMode || appServer) && executor !== "codex") {
    refuse(context, ["executor"], "must be codex when executorMode or appServer is set");
  }
  if (executorMode === "app_server" && !appServer) refuse(context, ["appServer"], "is required for that executorMode");
});

export type Safety = z.output<typeof safety>;
export type Profile = z.output<typeof profile>;
