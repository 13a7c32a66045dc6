import { posix } from "node:path";
import { isInside, realPath } from "../../system/files/paths.ts";
import { traitsOf } from "../../system/platform.ts";
import { type Detection, type Folder, noCommand } from "./folder.ts";
import { findInterpreter, type Interpreter, locateModules } from "./python-interpreter.ts";

/** The files that configure pytest, and the section that each needs for that. */
const PYTEST_CONFIGS: Record<string, RegExp> = {
  "pytest.ini": /^/,
  ".pytest.ini": /^/,
  "pytest.toml": /^/,
  "pyproject.toml": /^\[tool\.pytest\b/m,
  "setup.cfg": /^\[tool:pytest\]/m,
  "tox.ini": /^\[pytest\]/m,
};

const DEPENDENCY_LIST = /^(pyproject\.toml|setup\.(py|cfg)|tox\.ini|Pipfile|[^/]*requirements.*\.(txt|in))$/;
const TEST_FILE = /(^|\/)(test[^/]*|[^/]*_test)\.py$/;

/** What only pytest can run. unittest would pass over such tests without a word. */
const PYTEST_STYLE = /^(import pytest|from pytest |(async )?def test|class Test\w*(\((object)?\))?:)/m;

/** The folders that hold a project's packages when these are not at its top. */
const SOURCE_FOLDERS = ["src", "lib"];

/** The command that installs a project's dependencies, by its lock file. */
const INSTALL_COMMANDS = { "uv.lock": "uv sync", "poetry.lock": "poetry install", "Pipfile.lock": "pipenv sync --dev" };

/** The command for a Python project. It never goes through uv, Poetry or tox, which may install before they run. */
export async function detectPython(folder: Folder, mayInstall: boolean): Promise<Detection> {
  const where = folder.name === "." ? "The Python project" : `The Python project in ${folder.name}`;
  const testFiles = folder.files.filter((file) => TEST_FILE.test(file));
  const unittestFiles = testFiles.filter((file) => /^class \w+\([^)]*Test/m.test(folder.text(file)));
  const isConfigured = Object.entries(PYTEST_CONFIGS).some(([file, section]) =>
    folder.has(file) && section.test(folder.text(file))
  );
  const needsPytest = folder.pathsWith(["conftest.py"]).length > 0 ||
    testFiles.some((file) => PYTEST_STYLE.test(folder.text(file)));
  const namesPytest = folder.files.some((file) => DEPENDENCY_LIST.test(file) && /\bpytest\b/.test(folder.text(file)));
  if (!isConfigured && !needsPytest && !namesPytest && unittestFiles.length === 0) {
    return noCommand(`${where} has no tests that pytest or unittest would find. Add a file such as tests/test_app.py.`);
  }

  const python = await findInterpreter(folder);
  if (!python) return noCommand(`${where} needs python3, which is not on PATH. Install it.`);
  const prefix = await importPathPrefix(folder, python);
  const adopt = (lines: string[], ...notes: string[]) => ({
    commands: lines.map((line) => folder.command(`${prefix}${line}`)),
    notes,
  });
  const unittest = () => unittestArguments(folder, unittestFiles).map((args) => `${python.command} ${args}`);
  if (!isConfigured && !needsPytest && !namesPytest) return adopt(unittest());

  const notes = testFiles.length > 0 ? [] : [`${where} has no test file yet, and pytest fails until it finds a test.`];
  const [pytest] = await locateModules(folder, python, ["pytest"]);
  const [lockFile, install] = Object.entries(INSTALL_COMMANDS).find(([file]) => folder.has(file)) ?? [];
  // Worktrees copy the user's environment if there is one, and install only otherwise.
  const willBeInstalled = mayInstall && !python.environment && lockFile && install &&
    folder.hasProgram(install.split(" ")[0]) && /"pytest"/.test(folder.text(lockFile));
  if (pytest || willBeInstalled) return adopt([`${python.command} -m pytest`], ...notes);
  const missing = `${where} uses pytest, which is not installed ${
    python.environment ? `in ${python.environment}` : `for ${python.command}`
  }`;
  if (!needsPytest && unittestFiles.length > 0) {
    return adopt(unittest(), `${missing}. All its tests are written for unittest, which runs them instead.`);
  }
  // A pytest that pipx or the system installed cannot see the packages of a virtual environment.
  if (!python.environment && !install && folder.hasProgram("pytest")) {
    return { commands: [folder.command(`${prefix || onImportPath(folder, ".")}pytest`)], notes };
  }
  const fix = python.environment ? "Install it there" : "Make a virtual environment that has it";
  return noCommand(`${missing}. ${install ? `Run \`${folder.command(install)}\`` : fix}.`);
}

/**
 * Puts the source folder first on the import path, unless a virtual environment has an editable install of it.
 * Otherwise the tests would import an installed copy or the user's checkout, and pass whatever the worktree holds.
 */
async function importPathPrefix(folder: Folder, python: Interpreter): Promise<string> {
  for (const source of SOURCE_FOLDERS.map((name) => folder.below(name))) {
    const modules = source.files.filter((file) => file.endsWith(".py")).map((file) => file.split(/[/.]/)[0]);
    if (modules.length === 0 || source.has("__init__.py")) continue;
    const places = python.environment ? await locateModules(folder, python, [...new Set(modules)]) : [];
    const isEditable = places.some((place) => place && isInside(realPath(source.path()), realPath(place)));
    return isEditable ? "" : onImportPath(folder, posix.basename(source.name));
  }
  return "";
}

function onImportPath({ host }: Folder, path: string): string {
  return traitsOf(host.platform).usesCmdShims
    ? `set "PYTHONPATH=${path}" && `
    : `PYTHONPATH="${posix.join("$PWD", path)}" `;
}

/** unittest looks only in folders that have an `__init__.py`, and before Python 3.12 it passes when it finds nothing. */
function unittestArguments(folder: Folder, files: string[]): string[] {
  if (folder.has("manage.py")) return ["manage.py test"];
  const searches = files.map((file) => {
    let start = posix.dirname(file);
    while (start !== "." && folder.has(`${start}/__init__.py`)) start = posix.dirname(start);
    const pattern = posix.basename(file).startsWith("test") ? [] : ["-p", "*_test.py"];
    return folder.quote("-m", "unittest", "discover", ...start === "." ? [] : ["-s", start], ...pattern);
  });
  return [...new Set(searches)];
}
