import { componentOf } from "../project/project.ts";
import type { Workspace } from "../project/workspace.ts";
import type { Comment } from "../store/records.ts";
import { isOutage } from "../store/store.ts";
import { NexusError } from "../system/errors.ts";
import { mapLimited } from "../system/map-limited.ts";

const PARALLEL_LOOKUPS = 4;

/** Only the comments of outsiders have `hasWriteAccess`. */
export type AttributedComment = Comment & { hasWriteAccess?: false };

const marked = (comment: Comment): AttributedComment => ({ ...comment, hasWriteAccess: false });

/** Anyone may comment on a public issue, so a reader must be able to tell the team's comments from the others. */
export async function markOutsiders(
  workspace: Workspace,
  componentId: string,
  comments: Comment[],
): Promise<AttributedComment[]> {
  const { host, project } = workspace;
  const component = componentOf(project, componentId);
  if (comments.length === 0 || component.workTracking?.provider === "local") return comments;
  const warnings: string[] = [];
  try {
    const access = await (await import("./threads.ts")).trackerAccess(workspace, component, warnings);
    const attribute = async (each: Comment) => await access.mayRecord(each.author) ? each : marked(each);
    return await mapLimited(comments, PARALLEL_LOOKUPS, attribute);
  } catch (error) {
    if (!(error instanceof NexusError) || isOutage(error)) throw error;
    warnings.push(`Could not tell which comments are from people with write access: ${error.message}`);
    return comments.map(marked);
  } finally {
    for (const warning of warnings) host.warn(warning);
  }
}
