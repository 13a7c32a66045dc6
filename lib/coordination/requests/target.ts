import type { CoordinationRequest } from "../../store/work/coordination.ts";
import { usageError } from "../../system/errors.ts";
import { quoted } from "../../system/text/text.ts";

export type RequestTarget = CoordinationRequest["target"];

const NUMBER = /^#?!?([1-9]\d{0,11})$/;
const JIRA_KEY = /^([A-Z][A-Z0-9_]*-\d+)$/;
const ANY = /^(.+)$/s;

const KINDS: Record<string, [kind: string, value: RegExp]> = {
  "github-issue": ["github_issue", NUMBER],
  "github-pr": ["github_pull_request", NUMBER],
  "gitlab-issue": ["gitlab_issue", NUMBER],
  "gitlab-mr": ["gitlab_merge_request", NUMBER],
  "jira": ["jira_issue", JIRA_KEY],
  "work-item": ["work_item", ANY],
  "branch": ["branch", ANY],
  "reviewer": ["reviewer", ANY],
};

export function parseTarget(text: string): RequestTarget {
  const given = text.trim();
  if (JIRA_KEY.test(given)) return { kind: "jira_issue", value: given };
  const [, spelled = "", rest = ""] = given.match(/^([^:]+):\s*(.*)$/s) ?? [];
  const prefix = spelled.toLowerCase().replace(/^gh-/, "github-").replace(/^gl-/, "gitlab-");
  if (!Object.hasOwn(KINDS, prefix)) return { kind: "coordination_record", value: given };
  const [kind, form] = KINDS[prefix];
  const value = (form === JIRA_KEY ? rest.toUpperCase() : rest).match(form)?.[1];
  if (value) return { kind, value };
  const example = form === NUMBER ? "12" : form === JIRA_KEY ? "KEY-12" : "NAME";
  throw usageError(`${quoted(text)} names no ${kind.replaceAll("_", " ")}.`, `Write it as ${prefix}:${example}.`);
}
