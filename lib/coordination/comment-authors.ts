import { componentOf } from "../project/project.ts";
import type { Workspace } from "../project/workspace.ts";
import type { Comment } from "../store/records.ts";
import { isOutage } from "../store/store.ts";
import { NexusError } from "../system/errors.ts";
import { mapLimited } from "../system/map-limited.ts";

const PARALLEL_LOOKUPS = 4;

/** `hasWriteAccess` is missing on the local tracker, where only the project's own people can write. */
export type AttributedComment = Comment & { hasWriteAccess?: boolean };

/** Anyone may comment on a public issue, so a reader must be able to tell the team's comments from the others. */
export async function withWriteAccess(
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
    const attribute = async (each: Comment) => ({ ...each, hasWriteAccess: await access.mayRecord(each.author) });
    return await mapLimited(comments, PARALLEL_LOOKUPS, attribute);
  } catch (error) {
    if (!(error instanceof NexusError) || isOutage(error)) throw error;
    warnings.push(`Could not tell which comments are from people with write access: ${error.message}`);
    return comments.map((each) => ({ ...each, hasWriteAccess: false }));
  } finally {
    for (const warning of warnings) host.warn(warning);
  }
}
