/** The key paths of the results that a walk has seen, by what gave them. */
export class JsonKeys {
  #lines = new Map();

  /** Adds each path of `value` alone, and with the type of what it holds unless that is null. */
  add(source, value, path = "") {
    if (!this.#lines.has(source)) this.#lines.set(source, new Set());
    const type = Array.isArray(value) ? "array" : typeof value;
    if (path) this.#lines.get(source).add(value === null ? path : `${path}: ${type}`);
    for (const [key, child] of value !== null && typeof value === "object" ? Object.entries(value) : []) {
      if (child !== undefined) this.add(source, child, type === "array" ? `${path}[]` : `${path}.${key}`);
    }
    return value;
  }

  toJSON() {
    return Object.fromEntries([...this.#lines].map(([source, lines]) => [source, [...lines].sort()]));
  }

  /** The paths of `pinned` that were not seen, or hold another type now. A path that held null may hold anything. */
  missing(pinned) {
    return Object.entries(pinned).flatMap(([source, lines]) => {
      const seen = new Set([...this.#lines.get(source) ?? []].flatMap((line) => [line, line.split(": ")[0]]));
      return lines.filter((line) => !seen.has(line)).map((line) => `${source} ${line}`);
    });
  }
}
