import type { BuiltinPlugin } from "./plugin.ts";
import sitecustomize from "./sitecustomize.py" with { type: "text" };

const pip = (what: string): string => `python -m pip install --disable-pip-version-check ${what}`;

const REQUIREMENTS_FILES = [
  "requirements.txt",
  "requirements/base.txt",
  ...["dev", "test"].flatMap((use) =>
    [`requirements-${use}`, `requirements_${use}`, `${use}-requirements`, `requirements/${use}`].map((n) => `${n}.txt`)
  ),
];

export const python: BuiltinPlugin = {
  id: "python",
  name: "Python",
  dependency: { id: "virtual-environment", folder: ".venv" },
  recipe: {
    manifests: [
      "pyproject.toml",
      "setup.py",
      "setup.cfg",
      "*requirements*.{txt,in}",
      "requirements/*.{txt,in}",
      "Pipfile",
    ],
    marker: "pyvenv.cfg",
    locate: [
      { variable: "UV_PROJECT_ENVIRONMENT" },
      { variable: "VIRTUAL_ENV" },
      { when: "poetry.lock", run: "poetry env info --path" },
      { when: "Pipfile", run: "pipenv --venv" },
    ],
    // An editable install writes these into the source tree.
    includes: ["**/*.egg-info", "**/_version.py"],
    rewrite: [
      "pyvenv.cfg",
      "{bin,Scripts}/*",
      "**/site-packages/*.{pth,egg-link}",
      "**/site-packages/_*.py",
      "**/site-packages/*.dist-info/{direct_url.json,RECORD}",
    ],
    generated: ["**/__pycache__/**"],
    stamps: ["**/site-packages/*.dist-info/RECORD"],
    installers: [
      { lockFile: "uv.lock", startsFrom: "copy", steps: [{ run: "uv sync --locked --inexact --all-packages" }] },
      {
        lockFile: "poetry.lock",
        startsFrom: "copy",
        steps: [{ run: "poetry install --no-interaction", env: { POETRY_VIRTUALENVS_IN_PROJECT: "true" } }],
      },
      {
        lockFile: "Pipfile.lock",
        startsFrom: "copy",
        steps: [{ run: "pipenv sync --dev", env: { PIPENV_VENV_IN_PROJECT: "1" } }],
      },
      // A project without a lock file or an environment of its own relies on the machine's Python, which stays as it is.
      {
        startsFrom: "copy_only",
        steps: [
          // An environment that uv made has no pip.
          { when: ".venv/bin/python", unless: ".venv/bin/pip", run: "python -m ensurepip --default-pip" },
          ...REQUIREMENTS_FILES.map((file) => ({ when: file, run: pip(`-r ${file}`) })),
          // A pyproject.toml may hold only the settings of tools, and then there is nothing to install.
          {
            when: "pyproject.toml",
            containing: ["[project]", "[build-system]"],
            unless: "requirements.txt",
            run: pip("-e ."),
          },
          { when: "setup.py", unless: "pyproject.toml", run: pip("-e .") },
        ],
      },
    ],
    environment: [
      { name: "PATH", value: "{folder}/bin", prepend: true, when: "{folder}/bin" },
      { name: "PATH", value: "{folder}/Scripts", prepend: true, when: "{folder}/Scripts" },
      { name: "VIRTUAL_ENV", value: "{folder}", when: "{folder}/pyvenv.cfg" },
      { name: "UV_PROJECT_ENVIRONMENT", value: "{folder}" },
      { name: "PYTHONPATH", value: "{files}/python", prepend: true },
    ],
    files: { "python/sitecustomize.py": sitecustomize },
    missingSigns: ["ModuleNotFoundError", "No module named"],
  },
  testing: {
    codePaths: ["**/*.{py,pyx}"],
    toolPaths: ["**/{setup,manage}.py"],
    checkPaths: [
      "**/{conftest,noxfile,sitecustomize,usercustomize}.py",
      "**/{pytest.ini,.pytest.ini,pytest.toml,.pytest.toml,tox.ini,.coveragerc,pyproject.toml,setup.cfg}",
      // With `python -m pytest`, a module of that name in the project takes the place of the runner.
      "{pytest,unittest}{.py,/**}",
    ],
    testSettings: [
      { files: "**/pyproject.toml", format: "toml", keys: ["tool.pytest", "tool.coverage", "tool.tox"] },
      { files: "**/setup.cfg", format: "ini", keys: ["tool:pytest", "coverage:run", "coverage:report"] },
    ],
    lockFiles: ["**/{uv.lock,poetry.lock,Pipfile.lock,pdm.lock,pylock.toml,requirements*.txt}"],
    testCounts: [
      { passed: /^(?:=+ )?(?:\d+ failed, )?(\d+) passed\b.* in [\d.]+ ?s/ },
      { passed: /^Ran (\d+) tests? in /, notRun: /^OK \(.*skipped=(\d+)/ },
    ],
    coverageSigns: [/Required test coverage of .* not reached/, /Coverage failure: total of/],
    earlyExits: [{ files: "**/*.py", call: /\b(_?exit|quit|SystemExit)\b/, print: 'print("{text}", flush=True)' }],
  },
  briefing: {
    title: "Python environment",
    body: "The virtual environment listed under Dependencies is this worktree's own copy. Its scripts and editable " +
      "installs use this worktree's code. Run its python, such as `.venv/bin/python -m pytest`, and never the one " +
      "on your PATH, which may import the code of another checkout.",
  },
  outdatedBriefing: "A .venv here is a copy, and its scripts, activate and pip among them, still lead to the " +
    "original. Run everything as `.venv/bin/python -m MODULE`. An editable install also leads to the original code: " +
    "put this worktree's source folder on PYTHONPATH.",
};
