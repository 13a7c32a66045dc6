import { loadHome } from "../project/home.ts";
import { NexusError } from "../system/errors.ts";
import type { Host } from "../system/host.ts";
import { isRecord } from "../system/text/json.ts";
import { sha256 } from "../system/text/text.ts";

export const FORMATS = ["json", "slack", "text"] as const;
export type Format = typeof FORMATS[number];

type Address = { url: URL; format: Format } | { command: string; folder: string };

export type Target = Address & {
  /** Its place in the home config, such as `notify[0]`. Messages use this, since any part of a URL may be secret. */
  name: string;
  /** The same on every machine that has this target. */
  key: string;
};

export interface Targets {
  configPath: string;
  targets: Target[];
  /** The entries that are no valid target. They do not keep the others from working. */
  faults: { name: string; problem: string }[];
}

export const EXAMPLE = '"notify": [{"url": "https://…", "format": "slack"}, {"command": "…"}]';

/** Reads `notify` from the home config. No schema checks it, since a schema's messages would quote the URL. */
export async function readTargets(host: Host, home?: string): Promise<Targets> {
  const { config: { notify }, configPath, homePath } = await loadHome(host, home);
  const entries = notify ?? [];
  if (!Array.isArray(entries)) {
    throw new NexusError("invalid_config", `${configPath}: notify must be a list.`, `Write it as: ${EXAMPLE}`);
  }
  const found: Targets = { configPath, targets: [], faults: [] };
  for (const [index, entry] of entries.entries()) {
    const name = `notify[${index}]`;
    const address = addressOf(entry, homePath);
    if (typeof address === "string") found.faults.push({ name, problem: `It ${address}.` });
    else found.targets.push({ ...address, name, key: (await sha256(identityOf(address))).slice(0, 24) });
  }
  return found;
}

const identityOf = (address: Address): string =>
  "url" in address ? `${address.format} ${address.url}` : address.command;

/** The address, or what is wrong with the entry. */
function addressOf(entry: unknown, folder: string): Address | string {
  if (!isRecord(entry) || ("url" in entry) === ("command" in entry)) return "must be an object with a url or a command";
  const { url, command, format = "json", ...others } = entry;
  if (Object.keys(others).length > 0) return "may have only the keys url, format and command";
  if ("command" in entry) {
    if (format !== "json") return "has a command, which always reads JSON, so leave out its format";
    return typeof command === "string" && command.trim()
      ? { command, folder }
      : "must have a shell line as its command";
  }
  const known = FORMATS.find((each) => each === format);
  if (!known) return `must have one of these as its format: ${FORMATS.join(", ")}`;
  const parsed = typeof url === "string" ? URL.parse(url) : null;
  const isLoopback = /^(localhost|127(\.\d+){3}|\[::1\])$/.test(parsed?.hostname ?? "");
  if (parsed?.protocol === "https:" || (parsed?.protocol === "http:" && isLoopback)) {
    return { url: parsed, format: known };
  }
  return "must have a url that starts with https://, or with http:// for this machine itself";
}
