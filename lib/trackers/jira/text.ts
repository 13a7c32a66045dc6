import { refuseLonger } from "../remote/fit.ts";
import type { ServiceClient } from "../service/client.ts";
import { type AdfNode, fromAdf } from "./adf-reader.ts";
import { toAdf } from "./adf-writer.ts";
import { fromWiki, toWiki } from "./wiki.ts";

export type JiraText = AdfNode | string;

const LONGEST_TEXT = 32_767;

/** Markdown in the form that this Jira takes. `what` names it in an error. */
export function toJiraText(client: ServiceClient, what: string, markdown: string): JiraText {
  refuseLonger(client.name, what, markdown, LONGEST_TEXT);
  const document = toAdf(markdown);
  return client.isJiraCloud ? document : toWiki(document);
}

export function fromJiraText(text: JiraText | null | undefined): string {
  return text ? fromAdf(typeof text === "string" ? fromWiki(text) : text) : "";
}
