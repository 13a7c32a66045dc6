import type { Testing } from "./plugin.ts";

/** What holds in any language, and for the languages that have no plugin. */
export const COMMON_TESTING: Testing = {
  codePaths: ["**/*.{rb,php,pl,pm,lua,sh}", "**/*.{c,h,cc,cpp,hpp,cs,java,kt,scala,swift,zig,ex,erl,hs,dart}"],
  toolPaths: ["**/*.{config,conf,setup,workspace}.*", "**/{scripts,.*}/**", "**/.*"],
  testPaths: [
    "**/{test,tests,testdata,e2e}/**",
    "{spec,t}/**",
    "**/*{.,_,-}{test,tests}.*",
    "**/*{.,_}spec.*",
    "**/{test,tests}{.*,_*,-*}",
    "**/*{Test,Tests}.*",
    "**/*.{bats,snap,golden}",
    "!**/*.{md,rst,adoc}",
    "!**/.{github,gitlab,circleci}/**",
  ],
  checkPaths: [
    "**/{Makefile,makefile,GNUmakefile}",
    "**/*.mk",
    "**/{run-,run_,run}{test,tests}{,.*}",
    "**/{scripts,script,bin}/{test,check}{,s}{,.sh}",
    "**/{.rspec,phpunit.xml,phpunit.xml.dist}",
  ],
  testSettings: [{ files: "**/{Makefile,makefile,GNUmakefile,*.mk}", format: "make", keys: [] }],
  protectedPaths: [
    "**/.github/{workflows,actions}/**",
    "**/{.circleci,.buildkite,.ci,.gitlab/ci,.woodpecker}/**",
    "**/{.gitlab-ci.yml,.travis.yml,azure-pipelines.yml,bitbucket-pipelines.yml,Jenkinsfile,CODEOWNERS}",
    "**/{AGENTS,AGENTS.override,CLAUDE,GEMINI,copilot-instructions}.md",
    "**/{.claude,.codex,.agents,.cursor,.gemini,.opencode}/**",
    "**/.github/{agents,copilot,hooks,instructions,skills}/**",
    "**/.github/mcp.json",
    "**/{.mcp.json,.cursorrules,opencode.json,opencode.jsonc}",
    "**/{.husky,.githooks,.lefthook}/**",
    "**/{lefthook,.lefthook,.pre-commit-config}.{yml,yaml,toml,json}",
    "**/{dev-nexus.project.json,.worktreeinclude}",
  ],
  lockFiles: ["**/{Gemfile,composer,mix,pubspec,flake}.lock", "**/{packages.lock.json,gradle.lockfile}"],
  testCounts: [{ passed: /^(\d+) examples?, \d+ failures?/, notRun: /^\d+ examples?, .* (\d+) pending/ }],
  earlyExits: [{ files: "**/*.{sh,bash}", call: /\bexit\b/, print: 'echo "{text}"' }],
};
