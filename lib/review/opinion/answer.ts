import * as z from "zod";
import type { Objection } from "../../store/work/opinions.ts";
import { formatKeyPath, withoutFence } from "../../system/text/json.ts";
import { check, trimmed } from "../../system/text/schema.ts";
import { quoted, shorten, stripControls } from "../../system/text/text.ts";

// The form in which the reviewer answers.

const MOST_OBJECTIONS = 10;
const LONGEST_TEXT = 1000;

const strictObject = (properties: object) => (
  { type: "object", properties, required: Object.keys(properties), additionalProperties: false }
);

/** For the programs that hold a model to a schema. OpenAI's strict mode wants every key to be required. */
export const ANSWER_SCHEMA: object = strictObject({
  verdict: { type: "string", enum: ["approve", "object"] },
  summary: { type: "string" },
  objections: {
    type: "array",
    items: strictObject({
      text: { type: "string" },
      file: { type: ["string", "null"] },
      line: { type: ["integer", "null"] },
    }),
  },
});

const text = trimmed.transform((given) => shorten(stripControls(given), LONGEST_TEXT));

const form = z.object({
  verdict: z.enum(["approve", "object"]),
  summary: text,
  // An objection stands even if its place is given wrongly.
  objections: z.array(
    z.object({ text, file: text.nullable().catch(null), line: z.int().min(1).nullable().catch(null) }),
  )
    .default([]),
});

export interface Answer {
  verdict: "approved" | "objected";
  summary: string;
  objections: Objection[];
}

/** The answer in the reviewer's last message, or what is wrong with it, as the end of a sentence. */
export function readAnswer(message: string): Answer | { fault: string } {
  if (!message.trim()) return { fault: "gave no answer" };
  const whole = jsonIn(withoutFence(message));
  const value = whole ?? jsonIn(message.slice(message.indexOf("{"), message.lastIndexOf("}") + 1));
  const notJson = { fault: `did not answer with JSON alone, but with ${quoted(stripControls(message).trim())}` };
  if (value === undefined) return notJson;
  const checked = check(form, value);
  if (checked.problems) {
    const [{ path, text }] = checked.problems;
    return { fault: `gave an answer that does not fit the form: ${formatKeyPath(path) || "it"} ${text}` };
  }
  const { verdict, summary, objections } = checked.value;
  if (verdict === "object") {
    const reasons = objections.length > 0 ? objections : [{ text: summary, file: null, line: null }];
    return { verdict: "objected", summary, objections: reasons.slice(0, MOST_OBJECTIONS) };
  }
  // Amid other words, an approval may be a quotation from the change.
  if (whole === undefined) return notJson;
  if (objections.length > 0) return { fault: `both approved and objected: ${objections[0].text}` };
  return { verdict: "approved", summary, objections };
}

function jsonIn(text: string): unknown {
  try {
    return JSON.parse(text.trim());
  } catch {
    return undefined;
  }
}
