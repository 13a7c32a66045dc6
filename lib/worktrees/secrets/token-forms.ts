import { extname } from "node:path";
import { lintSource } from "@secretlint/core";
import { secretLintProfiler } from "@secretlint/profiler";
import { rules } from "@secretlint/secretlint-rule-preset-recommend";
import { passwordInUrl, SHORTEST_SECRET } from "../../project/secrets.ts";

// The profiler would keep a record of every rule on every file.
secretLintProfiler.setEnabled(false);

/** The rule that obeys `secretlint-disable` comments is left out, since an agent could write one. */
const config = {
  rules: rules.filter(({ meta }) => !meta.id.endsWith("-filter-comments")).map((rule) => ({
    id: rule.meta.id,
    rule,
    options: rule.meta.id.endsWith("-aws") ? { enableIDScanRule: true } : {},
  })),
};

export interface Token {
  value: string;
  offset: number;
  /** Such as "GITHUB_TOKEN". */
  form: string;
}

/** The well-known forms of tokens and keys in a text. */
export async function findTokens(content: string, path: string): Promise<Token[]> {
  // For a .p12 file, one rule would read the path from disk.
  const filePath = path.replace(/\.p12$/, "") || "text";
  const { messages } = await lintSource({
    source: { content, filePath, ext: extname(filePath), contentType: "text" },
    options: { config, noPhysicFilePath: true },
  });
  return messages.flatMap(({ messageId: form, range: [offset, end], data }) => {
    const matched = content.slice(offset, end);
    // Some rules give a range that starts at the variable's name and ends within its value.
    const named = Object.values(data ?? {}).find((each) => typeof each === "string" && each.length === matched.length);
    const value = typeof named === "string" && content.includes(named, offset) ? named : matched;
    const password = passwordInUrl(value);
    const isHarmless = form === "AWSAccountID" ||
      (password !== undefined && (password.length < SHORTEST_SECRET || /@(localhost|127\.0\.0\.1)\b/.test(value)));
    return isHarmless ? [] : [{ value: password ?? value, offset, form }];
  });
}
