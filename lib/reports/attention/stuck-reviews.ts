import { findAcross } from "../../backlog/item-address.ts";
import type { Workspace } from "../../project/workspace.ts";
import { listStuckReviews, type StuckReview } from "../../store/attention/stuck-reviews.ts";
import { formatRef, isClosed, type TrackedItem } from "../../store/records.ts";
import { aboutItem, type Cause, commandLine, excerpt, type Facts, nameOfItem } from "./entry.ts";

export async function stuckReviews({ workspace }: Facts): Promise<Cause[]> {
  const all = await listStuckReviews(workspace.store);
  const items = await findAcross(workspace, all);
  return all.flatMap((stuck) => {
    const item = items.get(formatRef(stuck));
    if (!item || !stillHolds(stuck, item)) return [];
    const [summary, remedy] = describe(workspace, stuck, item);
    return [{ kind: "review_stuck", occurrence: [stuck.cause, stuck.since], summary, remedy, ...aboutItem(stuck) }];
  });
}

/** The record is removed by the next run, although someone may have acted on it before. */
function stillHolds({ cause, isItemClosed }: StuckReview, { status }: TrackedItem): boolean {
  if (isItemClosed) return isClosed(status);
  return cause === "not_opened" || cause === "unreadable" ? !isClosed(status) : status === "in_progress";
}

function describe(workspace: Workspace, stuck: StuckReview, item: TrackedItem): [summary: string, remedy: string] {
  const { cause, detail, url } = stuck;
  const subject = `The pull request of ${nameOfItem(stuck, item.title)}`;
  const lines = (...texts: (string | undefined)[]) => texts.filter(Boolean).join("\n");
  const makeReady = commandLine(workspace, "work-item", "update", formatRef(stuck), "--status", "ready");
  const handOver = `To give it to an agent, run: ${makeReady}`;
  switch (cause) {
    case "closed":
      return [
        lines(`${subject} was closed unmerged.`, detail),
        `Reopen it, or set the item to wont_do. To have it done again, run: ${makeReady}`,
      ];
    case "not_opened":
      return [
        lines(`${subject} could not be ${url ? "updated" : "opened"}.`, excerpt(detail, 600)),
        "Correct that. Work that was handed off is tried again by each run. To try now, run: " +
        commandLine(workspace, "publication", "request", "--work-item", formatRef(stuck)),
      ];
    case "unreadable":
      return [
        lines(`${subject} cannot be read, so feedback may be missed.`, excerpt(detail, 600)),
        `Correct that. To check, run: ${commandLine(workspace, "publication", "status")}`,
      ];
    case "delayed":
      return [
        lines(`${subject} has been held up for a while, so feedback may be waiting.`, url, excerpt(detail, 600)),
        `Each run tries again. To see its checks and reviews, run: ${commandLine(workspace, "publication", "status")}`,
      ];
    case "not_sent":
      return [
        lines(`${subject} has ${detail}, which could not be sent back.`, url, excerpt(stuck.obstacle ?? "", 600)),
        "Correct that. Each run tries again.",
      ];
    case "rounds_used":
      return [
        lines(`${subject} has used its rounds, and has ${detail}.`, url),
        `Finish it yourself, or raise automation.review.maxRounds. ${handOver}`,
      ];
    case "feedback":
      return [
        lines(`${subject} has ${detail}.`, url),
        workspace.project.automation.review.maxRounds === 0
          ? `Set automation.review.maxRounds to have feedback sent back by itself. ${handOver}`
          : `It could not be sent back, since its change is no longer pending. ${handOver}`,
      ];
    case "unanswered":
      return [
        lines(
          `${subject} was sent back, but nothing was pushed${
            stuck.isItemClosed ? ", and the agent closed the item" : ""
          }.`,
          url,
          excerpt(detail, 600),
        ),
        `Answer its feedback yourself, and resolve the threads. To have an agent try again, run: ${makeReady}`,
      ];
  }
}
