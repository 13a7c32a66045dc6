import { join } from "node:path";
import { exists, readText } from "../system/files.ts";
import { LIMITS } from "../system/limits.ts";

/** The first row whose file exists and matches gives the command. `also` is a second file that must exist. */
const SIGNS: { file: string; matches?: RegExp; also?: string; command: string }[] = [
  ...[["pnpm-lock.yaml", "pnpm test"], ["yarn.lock", "yarn test"], ["bun.lock", "bun run test"], [
    "bun.lockb",
    "bun run test",
  ], [undefined, "npm test"]]
    .map(([also, command]) => ({
      file: "package.json",
      matches: /"scripts"\s*:\s*\{(?:"(?:[^"\\]|\\.)*"|[^"}])*?"test"\s*:\s*"(?!echo \\"Error: no test)/,
      also,
      command: command!,
    })),
  ...["deno.json", "deno.jsonc"].map((file) => ({ file, matches: /"tasks"[^]*"test"\s*:/, command: "deno task test" })),
  { file: "Cargo.toml", command: "cargo test" },
  { file: "go.mod", command: "go test ./..." },
  { file: "Makefile", matches: /^test\s*:/m, command: "make test" },
  { file: "pyproject.toml", matches: /pytest/, also: "uv.lock", command: "uv run pytest" },
  { file: "pyproject.toml", matches: /pytest/, also: "poetry.lock", command: "poetry run pytest" },
  { file: "pyproject.toml", matches: /pytest/, command: "python3 -m pytest" },
  { file: "pytest.ini", command: "python3 -m pytest" },
  { file: "gradlew", command: "./gradlew test" },
  { file: "pom.xml", command: "mvn test" },
  { file: "mix.exs", command: "mix test" },
];

/** How the repository's tests are run, if its files tell. */
export function detectTestCommand(root: string): string | null {
  const textOf = (file: string) => {
    try {
      return readText(join(root, file), LIMITS.configBytes);
    } catch {
      return "";
    }
  };
  return SIGNS.find(({ file, matches, also = file }) =>
    exists(join(root, file)) && exists(join(root, also)) && (!matches || matches.test(textOf(file)))
  )?.command ?? null;
}
