import { isAllLocal } from "../../backlog/item-address.ts";
import type { Project } from "../../project/project.ts";
import type { Source } from "./entry.ts";
import { baselineFailures, brakes, obstacles } from "./gate.ts";
import { blockedItems, questions } from "./items.ts";
import { abandonedRuns, contradictedRuns, latestRun } from "./runs.ts";
import { stuckReviews } from "./stuck-reviews.ts";
import {
  branchConflicts,
  changedCheckouts,
  lostChanges,
  returnedChanges,
  riskyChanges,
  unlandedWork,
  unwantedChanges,
} from "./work.ts";
import { lostTrash, lostWorktrees } from "./worktrees.ts";

/** The preflight asks a service who we are if a publication policy names an actor. */
export function usesService(project: Project): boolean {
  return !isAllLocal(project) || project.components.some(({ publication }) => publication.actor);
}

/** Everything that the list is made from. A new kind of entry is a line here. */
export function sourcesOf(project: Project): Source[] {
  const asksService = !isAllLocal(project);
  return [
    { subject: "The state of the brakes", read: brakes },
    { subject: "The state of the gate", read: obstacles, asksService: usesService(project) },
    { subject: "The last result of the baseline checks", read: baselineFailures },
    { subject: "The list of contradicted runs", read: contradictedRuns },
    { subject: "The latest run", read: latestRun },
    { subject: "The list of runs under way", read: abandonedRuns },
    { subject: "The state of your checkouts", read: changedCheckouts },
    { subject: "The list of changes", read: riskyChanges },
    { subject: "The list of changes", read: unwantedChanges, asksService },
    { subject: "The list of changes", read: lostChanges },
    { subject: "The list of rejected changes", read: returnedChanges },
    { subject: "The state of the work branch", read: branchConflicts },
    { subject: "The work of done items", read: unlandedWork, asksService },
    { subject: "The list of worktrees", read: lostWorktrees },
    { subject: "The trash", read: lostTrash },
    { subject: "The list of open requests", read: questions, asksService },
    { subject: "The state of the pull requests", read: stuckReviews, asksService },
    ...project.components.filter(({ workTracking }) => workTracking).map((component): Source => ({
      subject: `The tracker of ${component.id}`,
      componentId: component.id,
      asksService: component.workTracking?.provider !== "local",
      read: (facts) => blockedItems(facts, component),
    })),
  ];
}
