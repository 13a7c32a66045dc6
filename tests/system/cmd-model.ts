// A model of how Windows reads a command line: first cmd, and then the argument parser of the program.

import assert from "node:assert/strict";

/** On a command line, an unknown %NAME% stays. In a script it goes, and %% is one sign. */
export function expandVariables(line, variables, { inScript = false } = {}) {
  if (inScript) {
    return line.replace(/%%|%\*|%([^%]*)%|%/g, (all, name) => all === "%%" ? "%" : variables[name ?? all] ?? "");
  }
  return line.replace(new RegExp(`%(${Object.keys(variables).join("|")})%`, "gi"), "EXPANDED");
}

/** Takes out the carets, and fails on any sign that cmd would act on. */
export function readAsCmd(line) {
  let [result, inQuotes] = ["", false];
  for (let at = 0; at < line.length; at++) {
    if (line[at] === '"') inQuotes = !inQuotes;
    assert(inQuotes || !"&|<>()".includes(line[at]), `cmd acts on ${line[at]} in ${line}`);
    result += !inQuotes && line[at] === "^" ? line[++at] : line[at];
  }
  return result;
}

export function splitAsProgram(line) {
  const words = [];
  let [word, inQuotes] = [null, false];
  for (let rest = line; rest;) {
    const [all, slashes, quote] = rest.match(/^(\\*)(")|^[^]/);
    rest = rest.slice(all.length);
    if (all === " " && !inQuotes) {
      if (word !== null) words.push(word);
      word = null;
    } else if (!quote) word = (word ?? "") + all;
    else {
      word = (word ?? "") + slashes.slice(Math.ceil(slashes.length / 2));
      if (slashes.length % 2) word += '"';
      else if (inQuotes && rest[0] === '"') [word, rest] = [`${word}"`, rest.slice(1)];
      else inQuotes = !inQuotes;
    }
  }
  return word === null ? words : [...words, word];
}
