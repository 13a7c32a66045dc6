import { parseComment } from "../../coordination/comment-format.ts";
import { answerCommand } from "../../coordination/requests/answer-command.ts";
import type { Component } from "../../project/project.ts";
import type { Workspace } from "../../project/workspace.ts";
import { type BlockedItem, blockedLocalItems } from "../../store/attention/queries.ts";
import { type Comment, formatRef } from "../../store/records.ts";
import { type Attempt, attemptsOfItems } from "../../store/runs/attempts.ts";
import { remoteStatusChangesSince } from "../../store/services/status-changes.ts";
import { explain } from "../../system/errors.ts";
import { trackerOf } from "../../trackers/providers.ts";
import { aboutItem, type Cause, commandLine, excerpt, type Facts, MOST_OF_A_KIND, unreadable } from "./entry.ts";

export async function blockedItems({ workspace, gate }: Facts, component: Component): Promise<Cause[]> {
  const { id: componentId, workTracking } = component;
  const isLocal = workTracking?.provider === "local";
  // A service that has just failed to answer the gate is not made to fail again.
  const failure = !isLocal && (await gate()).work.unreadable.find((each) => each.componentId === componentId);
  if (failure) return [unreadable(`The tracker of ${componentId}`, failure, componentId)];
  const items = isLocal
    ? await blockedLocalItems(workspace.store, componentId, MOST_OF_A_KIND + 1)
    : await blockedOnService(workspace, component);
  const attempts = await attemptsOfItems(workspace.store, items.map(({ id }) => ({ componentId, id })));
  return Promise.all(items.map(async ({ id, title, blockedAt, lastComment }, index): Promise<Cause> => {
    const ref = { componentId, id };
    const reason = await reasonFor(lastComment, attempts.get(formatRef(ref))?.at(-1));
    return index < MOST_OF_A_KIND
      ? {
        kind: "item_blocked",
        occurrence: [blockedAt],
        summary: `${formatRef(ref)} is blocked: ${excerpt(title, 200)}${reason ? `\n${excerpt(reason)}` : ""}`,
        remedy: `Once the way is clear, run: ${
          commandLine(workspace, "work-item", "update", formatRef(ref), "--status", "ready")
        }`,
        ...aboutItem(ref),
      }
      : {
        kind: "item_blocked",
        occurrence: ["more"],
        summary: `${componentId} has more blocked items than the ${MOST_OF_A_KIND} that are listed.`,
        remedy: `To see them all, run: ${
          commandLine(workspace, "work-item", "list", "--component", componentId, "--status", "blocked")
        }`,
        componentId,
      };
  }));
}

/** One listing. Comments and blockers would each cost a request for every item, so they are left out. */
async function blockedOnService(workspace: Workspace, component: Component): Promise<BlockedItem[]> {
  const tracker = await trackerOf(workspace, component);
  const { items } = await tracker.list({ statuses: ["blocked"] }, { limit: MOST_OF_A_KIND + 1, withoutLinks: true });
  const changes = items.length > 0 ? await remoteStatusChangesSince(workspace.store, component.id, "") : [];
  const changedAt = new Map(changes.filter(({ former }) => former !== "blocked").map(({ id, at }) => [id, at]));
  return items.map(({ id, title }) => ({ id, title, blockedAt: changedAt.get(id) ?? null, lastComment: null }));
}

async function reasonFor(comment: Comment | null, attempt?: Attempt): Promise<string | null> {
  // The comment that parks an item lists all its attempts, which is too long for a list.
  if (attempt?.parked && (!comment || comment.body.startsWith("DevNexus parked"))) {
    return `It was parked, since it kept failing. The last time: ${attempt.reason ?? attempt.outcome}`;
  }
  const parsed = comment && await parseComment(comment.body);
  if (!parsed) return comment?.body ?? null;
  // Of a handoff, only the note is for people. A request has an entry of its own.
  return "record" in parsed && !("id" in parsed.record) ? parsed.record.note : null;
}

export async function questions({ waiting }: Facts): Promise<Cause[]> {
  const { openRequests, unreadable: failures } = await waiting();
  return [
    ...openRequests.map((request): Cause => {
      const { id, componentId, workItemId, intent, question, note } = request;
      const asker = workItemId ? formatRef({ componentId, id: workItemId }) : componentId;
      const wanted = { approval: "approval", review: "a review", choice: "a choice", feedback: "feedback" }[intent];
      return {
        kind: "question",
        occurrence: [id],
        summary: `${asker} waits for ${wanted}: ${excerpt(question ?? note ?? "", 600)}`,
        remedy: `To answer, run: dev-nexus ${answerCommand(request)}`,
        componentId,
        workItemId: workItemId ?? undefined,
      };
    }),
    ...failures.map(({ componentId, error }) =>
      unreadable(`The tracker of ${componentId}`, explain(error), componentId)
    ),
  ];
}
