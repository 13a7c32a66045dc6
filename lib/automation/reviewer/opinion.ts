import { readAnswer } from "../../review/opinion/answer.ts";
import type { Question } from "../../review/opinion/question.ts";
import type { OpinionRecord } from "../../store/work/opinions.ts";
import type { Reply } from "./launch.ts";

/** What came of asking the reviewer once. */
export interface Opinion extends Pick<OpinionRecord, "verdict" | "summary" | "objections" | "unread"> {
  /** `later`: when a limit has passed. `few_times`: the cause may pass, or may not. */
  retry?: "later" | "few_times";
}

export const noAnswer = (summary: string, retry?: Opinion["retry"]): Opinion => (
  { verdict: "no_answer", summary, objections: [], unread: [], retry }
);

export function opinionIn({ message, failure }: Reply, { unread, gap }: Question): Opinion {
  const answer = failure ? { fault: failure } : readAnswer(message);
  if ("fault" in answer) return noAnswer(`The reviewer ${answer.fault.replace(/\.$/, "")}.`);
  if (answer.verdict === "objected" || !gap) return { ...answer, unread };
  return { verdict: "incomplete", summary: `The reviewer approved what it saw, but ${gap}.`, objections: [], unread };
}
