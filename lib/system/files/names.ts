import { type Platform, traitsOf } from "../platform.ts";

/** Windows takes these for devices, in any folder and with any extension. */
const DEVICE = /^(con|prn|aux|nul|com[1-9¹²³]|lpt[1-9¹²³])(?= *(\.|$))/i;

/** Why `platform` cannot have a file or folder of this name, or null if it can. */
export function nameFault(name: string, platform: Platform): string | null {
  if (platform !== "windows") return null;
  if (DEVICE.test(name)) return `Windows keeps the name ${name.match(DEVICE)![0]} for a device`;
  if (/[. ]$/.test(name)) return "Windows drops a dot or space from the end of a name";
  const sign = name.match(/[<>:"|?*]/)?.[0];
  return sign ? `Windows allows no ${sign} in a name` : null;
}

/** Makes a generated name one that every system can have, since a branch travels to other machines. */
export function unreserved(name: string): string {
  return name.replace(DEVICE, "$1_");
}

/** A key that is equal for all spellings of a path that name the same file on `platform`. */
export function pathKey(path: string, platform: Platform): string {
  // macOS also treats composed and decomposed accents as the same.
  const composed = platform === "darwin" ? path.normalize("NFC") : path;
  return traitsOf(platform).ignoresCase ? composed.toLowerCase() : composed;
}
