import type { ItemStatus } from "../../store/records.ts";

// Jira has only three categories, so the names of statuses, transitions and resolutions must say the rest.
// Data Center gives them in the account's language, so the stock names are listed in the commonest languages.

/** `Won’t Do` becomes `wont do`. */
export function plainName(name: string): string {
  return name.toLowerCase().replace(/['’]/g, "").replace(/[^\p{L}\p{N}]+/gu, " ").trim();
}

const names = (list: string) => list.split(", ").map(plainName);

/** The usual names for each of our statuses, best first. */
const USUAL_NAMES: Record<ItemStatus, string[]> = {
  todo: names(
    "to do, todo, open, reopened, new, backlog, zu erledigen, aufgaben, offen, à faire, por hacer, tareas por hacer, " +
      "a fazer, da completare, к выполнению, 待办",
  ),
  ready: names("ready"),
  in_progress: names(
    "in progress, in development, in dev, doing, work in progress, implementing, started, in arbeit, en cours, " +
      "en curso, en progreso, em andamento, in corso, в работе, 進行中, 处理中",
  ),
  blocked: names("blocked"),
  done: names(
    "done, fixed, resolved, completed, complete, finished, finish, resolve, resolve issue, closed, close, " +
      "close issue, fertig, erledigt, behoben, geschlossen, terminé, terminé(e), résolu, fermé, hecho, listo, " +
      "finalizada, resuelta, cerrada, concluído, resolvido, fatto, completato, готово, 完了, 完成, 已完成",
  ),
  wont_do: names("won't do, cancelled, canceled, won't fix, not planned, declined, rejected"),
};

const CANCELLED = new RegExp(
  "(^| )(cancel|wont|will not|not (done|doing|planned|needed|a bug)|reject|declin|abandon|abort|withdraw|discard|" +
    "drop(ped)?( |$)|obsolete|invalid|dupli[ck]|cannot|incomplete|out of scope|abgebrochen|abbrechen|abgelehnt|" +
    "storniert|verworfen|wird nicht|nicht |annul|anul|rejet|refus|ne sera pas|doublon|rechaz|descart|no se |rejeit|" +
    "não |rifiut|отмен|отклон|не будет|дубл)|キャンセル|却下|対応しない|取消|拒绝",
);

const AFTER_WORK = new RegExp(
  "(^| )(review|qa( |$)|uat( |$)|test|verif|vérif|valid|approv|accept|wait|await|pending|on hold|ready for|deploy|" +
    "staging|releas|merg|revue|revis|ревью|проверк)|prüf|レビュー|审",
);

/** Whether a done status, its transition or a resolution says that the work was given up. */
export const isCancelName = (name: string): boolean => CANCELLED.test(plainName(name));

/** Whether a status in progress is one in which the work waits or is judged, such as In Review. */
export const isReviewName = (name: string): boolean => AFTER_WORK.test(plainName(name));

/** Those of `all` that have the best of the usual names for `status`. */
export function withBestName<Each>(all: Each[], status: ItemStatus, nameOf: (each: Each) => string): Each[] {
  const named = (name: string) => all.filter((each) => plainName(nameOf(each)) === name);
  return USUAL_NAMES[status].map(named).find((found) => found.length > 0) ?? [];
}
