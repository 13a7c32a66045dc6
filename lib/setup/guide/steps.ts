import { mcpTargetsOf } from "../../agents/mcp-config/entries.ts";
import type { AuthProfile } from "../../project/home.ts";
import { wantedPackages } from "../../project/plugins/npm-tools.ts";
import { withHomePrefix } from "../../project/portable-paths.ts";
import { declaredComponents, type Project } from "../../project/project.ts";
import { expectedRemotesOf } from "../../publication/hosting/names.ts";
import { isForeignPath, pastableLine, type TargetSystem, type Word } from "../../system/processes/target-shell.ts";
import type { StepId } from "./flows.ts";

export interface StepFacts {
  project: Project;
  system: TargetSystem;
  profiles: AuthProfile[];
  originUrl: string | null;
}

export interface StepContent {
  title: string;
  kind: "manual" | "automated" | "verification";
  /** `shared` changes what others get too. */
  scope: "shared" | "host-local";
  /** From the second step on, they run in the project's folder. */
  commands?: Word[][];
  manualInstructions?: string[];
  checks?: string[];
}

const words = (line: string, ...more: Word[]): Word[] => [...line.split(" "), ...more];
const here = { kind: "automated", scope: "host-local" } as const;
const byHand = { kind: "manual", scope: "host-local" } as const;

const skipped = (step: StepContent, why: string): StepContent => ({
  ...step,
  manualInstructions: [`Skip this: ${why}.`],
});

const INSTALL_GIT: Record<TargetSystem, string[]> = {
  macos: ["brew install git gh"],
  linux: ["sudo apt-get install git gh"],
  windows: ["winget install --exact --id Git.Git", "winget install --exact --id GitHub.cli"],
};

/** The entries that this machine's home still lacks for the automation's remotes, or for the others. */
function profileInstructions(
  { project: { config: { hosting } }, profiles }: StepFacts,
  isAutomation: boolean,
): string[] {
  const ids = hosting?.remotes.filter(({ role }) => (role === "automation") === isAutomation)
    .flatMap((each) => each.authProfile ?? hosting.authProfile ?? []);
  const own = isAutomation
    ? { kind: "automation", githubCliConfigDir: "<that folder>", sshHost: "<its Host in ~/.ssh/config>" }
    : { kind: "human" };
  return [...new Set(ids)].filter((id) => !profiles.some((each) => each.id === id)).map((id) =>
    `Add to authProfiles in this machine's dev-nexus.home.json: ${JSON.stringify({ id, provider: "github", ...own })}`
  );
}

export const STEPS: Record<StepId, (facts: StepFacts) => StepContent> = {
  "install-prerequisites": ({ system }) => ({
    title: "Install Git, the GitHub CLI and DevNexus",
    ...byHand,
    commands: [...INSTALL_GIT[system], "git --version", "dev-nexus --version"].map((line) => words(line)),
    manualInstructions: [
      "Install DevNexus as its README says, and the agent program that the project's profiles name.",
    ],
    checks: ["Git is 2.39 or later."],
  }),

  "clone-or-update-meta-repo"({ project, profiles, originUrl }) {
    const folder = { belowHome: `dev-nexus/${project.id}` };
    const remotes = expectedRemotesOf(project, profiles);
    const url = (remotes.find(({ role }) => role === "human") ?? remotes[0])?.url ?? originUrl ??
      project.config.repo.remoteUrl;
    return {
      title: "Get the project's repository",
      ...here,
      commands: [words("git clone --", url ?? "<project-repository-url>", folder), words("cd", folder)],
      manualInstructions: [
        "If you have a clone, go there and run git pull --ff-only instead. The later steps run in that folder.",
      ],
      checks: ["The folder holds dev-nexus.project.json."],
    };
  },

  "configure-human-github-auth": (facts) => ({
    title: "Sign in to GitHub as yourself",
    ...byHand,
    commands: [words("gh auth login"), words("gh auth status")],
    manualInstructions: ["Skip this if nothing of the project is on GitHub.", ...profileInstructions(facts, false)],
  }),

  "configure-automation-auth-profile"(facts) {
    const { project } = facts;
    const hasRemote = project.config.hosting?.remotes.some(({ role }) => role === "automation");
    const handles = new Set(project.components.flatMap(({ publication }) => publication.actor?.handle ?? []));
    const step = { title: "Give the automation a sign-in of its own", ...byHand };
    if (!hasRemote && handles.size === 0) return skipped(step, "the project names no separate identity for its agents");
    return {
      ...step,
      manualInstructions: [
        `Sign in${
          handles.size > 0 ? ` as ${[...handles].join(", ")}` : ""
        } with gh auth login while GH_CONFIG_DIR names a folder for that alone.`,
        ...hasRemote
          ? [...profileInstructions(facts, true), "Then show this plan again: the remotes below use that sshHost."]
          : ["Name that folder as GH_CONFIG_DIR in publication.commandEnvironment, with the prefix home:."],
        "Keep tokens and keys out of the project's config.",
      ],
      checks: ["dev-nexus publication status shows the expected actor."],
    };
  },

  "configure-meta-remotes"({ project, profiles }) {
    const remotes = expectedRemotesOf(project, profiles);
    const step = { title: "Set the project's remotes", ...here };
    if (remotes.length === 0) return skipped(step, "the config has no hosting block");
    return {
      ...step,
      // Unlike `git remote add`, this also works where the remote exists.
      commands: remotes.flatMap(({ name, url }) => [
        words("git config", `remote.${name}.url`, url),
        words("git config", `remote.${name}.fetch`, `+refs/heads/*:refs/remotes/${name}/*`),
      ]),
      checks: ["dev-nexus project hosting check passes."],
    };
  },

  "prepare-component-checkouts"({ project, system }) {
    const step = {
      title: "Get the components' sources",
      ...here,
      commands: [] as Word[][],
      manualInstructions: [] as string[],
    };
    for (const { id, remoteUrl, sourceRoot = `components/${id}` } of declaredComponents(project.config)) {
      const isForeign = isForeignPath(system, sourceRoot);
      const folder = isForeign ? `<folder-for-${id}>` : portableWord(sourceRoot);
      if (folder === ".") continue;
      if (isForeign) {
        step.manualInstructions.push(
          `The sourceRoot of ${id} is a path of another system. Change it to a portable one, such as sourcesRoot:${id}.`,
        );
      }
      const shown = pastableLine(system, [folder]);
      if (remoteUrl) step.commands.push(words("git clone --", remoteUrl, folder));
      else step.manualInstructions.push(`${id} has no remoteUrl. Put its source at ${shown} yourself.`);
    }
    if (step.commands.length + step.manualInstructions.length === 0) {
      return skipped(step, "the project's repository is its only source");
    }
    return { ...step, checks: ["dev-nexus project status shows no source as missing."] };
  },

  "refresh-agent-mcp-and-skills": ({ project }) => ({
    title: "Write the agents' files",
    ...here,
    commands: [
      "init",
      "project mcp refresh",
      "skills refresh",
      ...wantedPackages(project).size > 0 ? ["setup packages"] : [],
    ]
      .map((name) => words(`dev-nexus ${name}`)),
  }),

  "open-agent-project-session": ({ project }) => ({
    title: "Open the project in your agent",
    ...byHand,
    manualInstructions: [
      ...mcpTargetsOf(project).flatMap(({ activationNotes }) => activationNotes),
      "Once the agent lists DevNexus's tools, record that with this command.",
    ],
    commands: [words("dev-nexus setup record join-existing-project open-agent-project-session --status completed")],
  }),

  "run-final-preflight": () => ({
    title: "Check the whole setup",
    kind: "verification",
    scope: "host-local",
    commands: [words("dev-nexus setup check join-existing-project"), words("dev-nexus doctor")],
    checks: ["Neither reports anything as blocked."],
  }),

  "choose-hosting-namespace": ({ project: { config: { hosting } } }) => ({
    title: "Choose the account or organisation that owns it",
    kind: "manual",
    scope: "shared",
    manualInstructions: [
      hosting
        ? `The config names ${hosting.namespace}.`
        : 'Add "hosting": {"provider": "github", "namespace": "OWNER"} to the config. Then show this plan again: ' +
          "the last step sets the remotes from that.",
      "An organisation suits a team, since access can be given and taken away for each member.",
    ],
  }),

  "configure-auth-profile": (facts) => ({
    title: "Sign in as someone who may write there",
    ...byHand,
    commands: [words("gh auth login")],
    manualInstructions: profileInstructions(facts, false),
  }),

  "connect-meta-repository"(facts) {
    const { hosting } = facts.project.config;
    const [remote, branch] = [hosting?.remotes[0]?.name ?? "origin", hosting?.repository.defaultBranch ?? "main"];
    return {
      title: "Connect the repository, and push",
      kind: "automated",
      scope: "shared",
      commands: [
        ...hosting?.provisioning.allowCreate ? [words("dev-nexus project hosting create")] : [],
        ...STEPS["configure-meta-remotes"](facts).commands ?? [],
        words("git push --set-upstream", remote, `HEAD:${branch}`),
        words("dev-nexus project hosting check"),
      ],
      manualInstructions: hosting?.provisioning.allowCreate
        ? []
        : ["First create the repository on GitHub, or set hosting.provisioning.allowCreate."],
    };
  },
};

/** A path from the config as seen from the project's folder, on any machine. */
function portableWord(path: string): Word {
  const [, prefix, rest] = withHomePrefix(path).replaceAll("\\", "/").match(
    /^(?:(projectRoot|projectParent|sourcesRoot|home):\/*)?(.*)$/s,
  )!;
  if (prefix === "home") return { belowHome: rest };
  return `${prefix === "projectParent" ? "../" : prefix === "sourcesRoot" ? "../sources/" : ""}${rest}` || ".";
}
