import type { State } from "./source.ts";

// The words that trackers and people use for statuses, priorities and times.

/** The form in which names and words are compared: without case, accents, spaces, punctuation or emoji. */
export function plainWord(text: string): string {
  return text.normalize("NFKD").toLowerCase().replace(/[^\p{L}\p{N}]/gu, "");
}

function meanings<T>(groups: [T, string][]): Map<string, T> {
  return new Map(groups.flatMap(([meaning, words]) => words.split(",").map((word) => [plainWord(word), meaning])));
}

/** `started` and `waiting` are open too, but the user is told of them, since an agent should not just take them. */
const STATUSES = meanings<State | "started" | "waiting">([
  [
    "open",
    `open, to do, to dos, new, ready, pending, backlog, triage, not started, unstarted, planned, next, up next, reopened,
    selected for development, ready for development, not done, incomplete, offen, zu erledigen, à faire, pendiente,
    por hacer, tareas por hacer, a fazer, pendente`,
  ],
  [
    "started",
    `in progress, doing, started, active, wip, ongoing, review, in review, code review, testing, in testing, qa, in qa,
    hooked, in Arbeit, en cours, en curso, en progreso, em andamento`,
  ],
  [
    "waiting",
    `blocked, deferred, on hold, hold, waiting, paused, parked, postponed, stuck, later, someday, maybe later,
    someday maybe, icebox, draft, pinned, blockiert, zurückgestellt, bloqué, en attente, bloqueado, en espera`,
  ],
  [
    "done",
    `done, closed, complete, completed, finished, resolved, fixed, shipped, released, merged, delivered, deployed,
    implemented, erledigt, fertig, geschlossen, terminé, terminée, fait, fermé, hecho, terminado, finalizado, finalizada,
    completado, cerrado, concluído, feito`,
  ],
  [
    "wont_do",
    `won't do, won't fix, will not do, cancelled, canceled, not planned, duplicate, rejected, declined, invalid, obsolete,
    abandoned, dropped, archived, cannot reproduce, superseded, abgebrochen, annulé, cancelado`,
  ],
]);

export function statusMeaning(word: string): State | "started" | "waiting" | undefined {
  if (/^([✓✔✅☑]\ufe0f?|100 ?%)$/u.test(word)) return "done";
  if (/^\d\d? ?%$/.test(word)) return parseInt(word) === 0 ? "open" : "started";
  return /^\W*(awaiting|(blocked|waiting) (by|for|on))\b/i.test(word) ? "waiting" : STATUSES.get(plainWord(word));
}

/** Fewer words count in a label than in a status, since a label such as "draft" may name a topic. */
export function isWaitingLabel(label: string): boolean {
  return /^(status|state)?(blocked|onhold|deferred|postponed|icebox|someday|wontfix)$/.test(plainWord(label));
}

const ANSWERS = meanings([
  [true, "true, yes, y, x, 1, done, checked, wahr, ja, vrai, oui, verdadero, sí, sim"],
  [false, "false, no, n, 0, unchecked, falsch, nein, faux, non, falso, não"],
]);

/** Reads a box or a yes-or-no cell. */
export function isYes(word: string): boolean | undefined {
  return ANSWERS.get(plainWord(word));
}

const PRIORITIES = meanings([
  [0, "highest, urgent, critical, blocker, very high, crítica, kritisch"],
  [1, "high, major, must, must have, hoch, haute, alta"],
  [2, "medium, med, normal, no priority, none, should, should have, mittel, moyenne, media"],
  [3, "low, minor, could, could have, niedrig, basse, baja, baixa"],
  [4, "lowest, trivial, very low, backlog"],
]);

/** Reads a word, or a number such as `1`, `P1` or `1 - High`. */
export function priorityOf(word: string): number | undefined {
  const number = word.normalize("NFKC").match(/^p?(\d+)(?:[.,]0+)?(?![\d.,])/i)?.[1];
  return PRIORITIES.get(plainWord(word.replace(/^p?\d+/i, ""))) ?? (number ? Number(number) : undefined);
}

/** Reads only the forms that cannot be mistaken, so not 01/02/2026. A time without a zone is taken as UTC. */
export function timeOf(text: string): string | undefined {
  const jira = text.match(/^(\d\d?)[/-]([a-z]{3})[/-](?:20)?(\d\d)( \d\d?:\d\d(?::\d\d)?(?: [ap]m)?)?$/i);
  const spelled = jira
    ? `${jira[1]} ${jira[2]} 20${jira[3]}${jira[4] ?? ""} UTC`
    : /^\d{4}-\d\d-\d\d/.test(text)
    ? text.replace(/[T ][\d:.]+$/, "$&Z")
    : text.match(/^\w{3} \w{3} \d\d \d{4} [\d:]+ GMT[+-]\d{4}/i)?.[0];
  const time = Date.parse(spelled ?? "");
  return isNaN(time) ? undefined : new Date(time).toISOString();
}
