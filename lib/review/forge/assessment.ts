import { getWorkItem } from "../../backlog/work-items.ts";
import { ownerOfReview } from "../../coordination/pull-requests.ts";
import { componentOf } from "../../project/project.ts";
import { withoutSecrets } from "../../project/secrets.ts";
import type { Workspace } from "../../project/workspace.ts";
import { forgeOf } from "../../publication/forges/forge.ts";
import { assessmentSection, withSection } from "../../publication/pull-body.ts";
import { type PullInput, type PullResult, requestReview } from "../../publication/request.ts";
import { formatRef, type ItemRef } from "../../store/records.ts";
import { isOutage } from "../../store/store.ts";
import { changeRequest, watchedRequests } from "../../store/work/requests.ts";
import { messageOf } from "../../system/errors.ts";
import type { Subject } from "../../worktrees/subject.ts";
import { assessChanges } from "../flags/assess.ts";
import { opinionsOn } from "../opinion/opinions.ts";
import { waitingHandoff } from "./handoffs.ts";

/** Opens or updates a request, and shows the change's proof and flags in it. */
export async function publishRequest(workspace: Workspace, subject: Subject, input: PullInput): Promise<PullResult> {
  const result = await requestReview(workspace, subject, input);
  if (result.request && subject.located) await showAssessment(workspace, subject.located.ref);
  return result;
}

/** Brings the proof and flags in the request's body up to date. It asks the forge only if they have changed. */
export async function showAssessment(workspace: Workspace, item: ItemRef): Promise<void> {
  const { host, project, store } = workspace;
  const request = await watchedRequests.get(store, formatRef(item));
  const landing = request && await waitingHandoff(store, item);
  if (!request || landing?.commit !== request.review.headCommit) return;
  const [assessed] = await assessChanges(workspace, [{ landings: [landing], files: landing.files }]);
  const change = { id: formatRef(item), landings: [landing], files: landing.files, isDecided: false };
  const [{ secondOpinion, flag }] = await opinionsOn(workspace, [change]);
  const sectionWith = (reasons: string[]) => {
    const flags = [...assessed.flags, ...flag ? [{ ...flag, reasons }] : []];
    const facts = { ...assessed, flags, commit: landing.commit, opinion: secondOpinion?.verdict };
    return assessmentSection(withoutSecrets(workspace, facts));
  };
  // Why there is no answer concerns this machine, so only objections are published.
  const objections = secondOpinion?.verdict === "objected" ? flag!.reasons! : [];
  const assessment = sectionWith(objections);
  if (assessment === request.assessment) return;
  try {
    const component = componentOf(project, item.componentId);
    const forge = await forgeOf(workspace, component, ownerOfReview(workspace, request.review));
    const { state, title, body, targetBranch } = await forge.readPull(request.number);
    // An objection may quote the item.
    const isConfidential = objections.length > 0 && (await getWorkItem(workspace, item)).workItem.confidential;
    const section = isConfidential ? sectionWith([]) : assessment;
    const fields = { title, targetBranch, body: withSection(body, "assessment", section) };
    if (state === "open" && fields.body !== body) await forge.updatePull(request.number, fields);
    if (state !== "closed") await changeRequest(store, request, () => ({ assessment }));
  } catch (error) {
    if (isOutage(error)) throw error;
    host.warn(`${request.url} does not show its proof and flags yet: ${messageOf(error)}`);
  }
}
