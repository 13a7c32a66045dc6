import { posix } from "node:path";
import { isRecord } from "../../system/text/json.ts";
import { type Detection, type Folder, noCommand } from "./folder.ts";
import { detectJavaScript } from "./javascript.ts";
import { detectPython } from "./python.ts";

export interface Toolchain {
  /** A folder that has one of these files is a project of this kind. */
  manifests: string[];
  /** Whether a project's commands leave out the projects of the same kind in its subfolders. */
  skipsNested?(folder: Folder): boolean;
  /** Whether a Makefile's test target is preferred, because projects of this kind have no one way to run their tests. */
  yieldsToMake?: boolean;
  /** `mayInstall` says that worktrees get their dependencies from the lock file where the checkout lacks them. */
  detect(folder: Folder, mayInstall: boolean): Detection | Promise<Detection>;
}

const DENO_MANIFESTS = ["deno.json", "deno.jsonc"];

export const TOOLCHAINS: Toolchain[] = [
  { manifests: ["package.json"], detect: detectJavaScript },
  { manifests: DENO_MANIFESTS, detect: detectDeno },
  { manifests: ["Cargo.toml"], detect: detectCargo },
  { manifests: ["go.work", "go.mod"], skipsNested: (folder) => !folder.has("go.work"), detect: detectGo },
  {
    manifests: [
      ...["pyproject.toml", "setup.py", "setup.cfg", "requirements.txt", "requirements-dev.txt", "Pipfile"],
      ...["pytest.ini", "tox.ini", "conftest.py", "manage.py"],
    ],
    yieldsToMake: true,
    detect: detectPython,
  },
  {
    manifests: ["gradlew", "pom.xml"],
    yieldsToMake: true,
    detect: (folder) =>
      folder.has("gradlew") ? folder.adopt("./gradlew test", "gradlew") : folder.adopt("mvn test", "pom.xml"),
  },
  { manifests: ["mix.exs"], yieldsToMake: true, detect: (folder) => folder.adopt("mix test", "mix.exs") },
];

async function detectDeno(folder: Folder): Promise<Detection> {
  const file = DENO_MANIFESTS.find((name) => folder.has(name))!;
  const tasks = (await folder.json(file))?.tasks;
  const names = ["test", "test:ci", "test:once"].filter((name) => isRecord(tasks) && tasks[name]);
  const name = names.find((each) => isRecord(tasks) && !/ --watch\b/.test(JSON.stringify(tasks[each])));
  if (name) return folder.adopt(`deno task ${name}`, file);
  const problem = names.length > 0 ? "has a test task only for watch mode, which never ends" : "has no test task";
  return noCommand(`${folder.label(file)} ${problem}. Add a task "test:ci" that runs the tests once.`);
}

function detectCargo(folder: Folder): Detection {
  // Without --workspace, Cargo tests only the root package or the default members.
  const line = /^\s*\[workspace[\].]/m.test(folder.text("Cargo.toml")) ? "cargo test --workspace" : "cargo test";
  const hasTests = folder.files.some((file) => file.endsWith(".rs") && /#\[[\w:]*test\b|```/.test(folder.text(file)));
  return folder.adopt(line, "Cargo.toml", ...hasTests ? [] : [onlyCompiles(folder, "Cargo.toml")]);
}

function detectGo(folder: Folder): Detection {
  const file = folder.has("go.work") ? "go.work" : "go.mod";
  // The pattern ./... does not reach into other modules, so each module of a workspace is named.
  const used = folder.text("go.work").replace(/\/\/.*/g, "").split(/[\s()"]+/).map((word) => posix.join(word, "/"));
  const modules = file === "go.mod" ? ["."] : folder.pathsWith(["go.mod"]).filter((path) => used.includes(`${path}/`));
  if (modules.length === 0) return noCommand(`${folder.label(file)} uses no module. Add one with \`go work use\`.`);
  const patterns = modules.map((path) => path === "." ? "./..." : `./${path}/...`);
  const hasTests = folder.files.some((name) => name.endsWith("_test.go"));
  // `go test` fails in a module that only pins the versions of tools.
  if (!folder.files.some((name) => name.endsWith(".go"))) return noCommand();
  return folder.adopt(`go test ${folder.quote(...patterns)}`, file, ...hasTests ? [] : [onlyCompiles(folder, file)]);
}

function onlyCompiles(folder: Folder, manifest: string): string {
  return `The project of ${folder.label(manifest)} has no tests yet, so its check shows only that it compiles.`;
}
