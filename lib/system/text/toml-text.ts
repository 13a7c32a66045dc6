// Writing TOML needs no parser, so this is apart from the editing in toml.ts, which loads one.

export type TomlValue = string | number | boolean | readonly string[];

/** JSON's escapes are all valid TOML, which also wants DEL escaped. */
export function tomlValue(value: TomlValue): string {
  if (Array.isArray(value)) return `[${value.map(tomlValue).join(", ")}]`;
  return JSON.stringify(value).replaceAll("\x7f", "\\u007f");
}

export function tomlKey(path: string[]): string {
  return path.map((key) => /^[\w-]+$/.test(key) ? key : tomlValue(key)).join(".");
}
