/** What differs between runs or machines, and what replaces it. */
const VARYING = [
  [/\d{8}-\d{6}-[0-9a-f]{6}/g, "YYYYMMDD-HHMMSS-xxxxxx"],
  [/[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}/g, "<uuid>"],
  [/\d{4}-\d\d-\d\d[T ]\d\d:\d\d(:\d\d)?(\.\d+)?Z?/g, "<time>"],
  [/\b\d\d:\d\d(:\d\d)?\b/g, "<clock>"],
  [/\b[0-9a-f]{7,40}\b/g, "<commit>"],
  [/\b(\d+ min )?\d+(\.\d+)? ?(ms|s)\b/g, "<duration>"],
  [/\b\d+(\.\d+)? [KMG]B\b/g, "<size>"],
  [/\b\d{5} to \d{5}\b/g, "<ports>"],
  [/\bGit is \S+\./g, "Git is <version>."],
  // The width of a duration decides where the later columns of its table start.
  [/^.*(TOOK|<duration>).*$/gm, (line) => line.replace(/(?<=\S) {2,}/g, "  ")],
];

export const withoutVarying = (text) =>
  VARYING.reduce((text, [pattern, placeholder]) => text.replace(pattern, placeholder), text);
