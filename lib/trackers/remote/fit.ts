import { NexusError } from "../../system/errors.ts";
import { fold, quoted } from "../../system/text/text.ts";

export function unsupported(service: string, what: string, fix: string): NexusError {
  return new NexusError("unsupported", `${service} ${what}. Nothing was changed.`, fix);
}

export function refuseLonger(service: string, what: string, text: string | null | undefined, most: number): void {
  if (!text || text.length <= most || [...text].length <= most) return;
  const message = `The ${what} is too long for ${service}, which has room for ${most} characters.`;
  throw new NexusError("too_large", message, "Make it shorter, or split it.");
}

/** The number of a milestone that is given by its number or its title. */
export function milestoneNumber(service: string, given: string, known: { number: number; title: string }[]): number {
  const found = known.find(({ number }) => String(number) === given) ??
    known.find(({ title }) => fold(title) === fold(given));
  if (found) return found.number;
  const titles = known.slice(0, 10).map(({ title }) => quoted(title)).join(", ");
  const hint = `Create it there first${titles && `, or use one of: ${titles}`}.`;
  throw new NexusError("unknown_milestone", `${service} has no milestone ${quoted(given)}.`, hint);
}
