import type { JSX } from "preact";
import type { WorktreeConflict } from "../../../coordination/integrate/worktree-conflicts.ts";
import { formatRef } from "../../../store/records.ts";
import type { ListedWorktree } from "../../../worktrees/status/list.ts";
import { Badge } from "../parts/badge.tsx";
import { Empty, Pending, Problem, Section, ViewHeader, Warnings } from "../parts/frame.tsx";
import { Icon } from "../parts/icon.tsx";
import { ItemLink } from "../parts/item-link.tsx";
import { CommandLine } from "../parts/text.tsx";
import { useQuery } from "../queries.ts";
import { counted, humanize, number } from "../words.ts";

export function WorktreesView(): JSX.Element {
  const list = useQuery("worktree list");
  const worktrees = list.data?.worktrees;
  return (
    <>
      <ViewHeader title="Worktrees" lead="The state of each, and which would conflict." />
      <Warnings of={list} />
      {!worktrees
        ? <Pending of={list} />
        : worktrees.length > 0
        ? <Worktrees worktrees={worktrees} known={list.warnings!} />
        : (
          <Empty icon="branch" title="There are no worktrees">
            <p>An agent prepares one for each item that it works on. Those that were merged away are in the trash:</p>
            <CommandLine words={["dev-nexus", "worktree", "list", "--removed"]} />
          </Empty>
        )}
    </>
  );
}

/** `known` are the warnings that are already shown. */
function Worktrees({ worktrees, known }: { worktrees: ListedWorktree[]; known: string[] }): JSX.Element {
  // Trial merges are costly, and come out the same until a worktree or its target moves.
  const positions = worktrees.map((
    { worktreePath, headCommit, ahead, behind },
  ) => [worktreePath, headCommit, ahead, behind]);
  const trials = useQuery("worktree conflicts", {}, JSON.stringify(positions));
  return (
    <>
      <Problem failure={trials.failure} />
      <Warnings of={{ warnings: trials.warnings?.filter((warning) => !known.includes(warning)) }} />
      {[...Map.groupBy(worktrees, ({ componentId }) => componentId)].map(([componentId, its]) => {
        const conflicts = trials.data?.conflicts.filter((each) => each.componentId === componentId);
        const verdict = conflicts?.length
          ? <Badge tone="bad" icon="warning">{counted(conflicts.length, "conflict")}</Badge>
          : conflicts && <Badge tone="good" icon="check">No conflicts found</Badge>;
        return (
          <Section key={componentId} title={componentId} aside={verdict ?? <Badge>Trying merges…</Badge>}>
            <ul class="card rows">
              {its.map((each) => (
                <WorktreeRow
                  key={each.worktreePath}
                  worktree={each}
                  conflicts={conflicts?.filter(({ worktrees }) => worktrees.includes(each.name))}
                />
              ))}
            </ul>
          </Section>
        );
      })}
    </>
  );
}

export function WorktreeRow(
  { worktree, conflicts = [] }: { worktree: ListedWorktree; conflicts?: WorktreeConflict[] },
): JSX.Element {
  const { name, branchName, worktreePath, workItem, presence, dirty, merged, ahead, behind, lock, holder } = worktree;
  return (
    <li class="worktree">
      <div class="what">
        <h3>{workItem?.title ?? name}</h3>
        <p class="meta">
          {workItem && (
            <span>
              <ItemLink address={formatRef(workItem)} />
            </span>
          )}
          <span class="ref" title={worktreePath}>{name}</span>
          <span class="ref">{branchName ? `on ${branchName}` : "detached"}</span>
        </p>
      </div>
      <p class="badges">
        {holder && <Badge tone="busy" icon="person">{holder.name}</Badge>}
        {lock && <Badge icon="lock">{lock.reason ?? "Locked"}</Badge>}
        {merged && <Badge tone="good" icon="check">Merged</Badge>}
        {presence !== "present"
          ? <Badge tone="bad">{humanize(presence)}</Badge>
          : (
            <Badge tone={dirty ? "warn" : "quiet"}>
              {dirty ? "Uncommitted changes" : dirty === null ? "Unknown" : "Clean"}
            </Badge>
          )}
      </p>
      <p class="ahead-behind" title={`Compared with ${worktree.targetBranch}`}>
        {ahead !== null && behind !== null && `${number(ahead)} ahead, ${number(behind)} behind`}
      </p>
      {conflicts.map(({ worktrees, targetBranch, conflictFiles }) => {
        const other = worktrees.find((each) => each !== name);
        return (
          <p class="conflict finding bad" key={other ?? ""}>
            <Icon name="warning" />
            <span>
              Conflicts with {!other && "the target branch "}
              <strong>{other ?? targetBranch}</strong> in <code>{conflictFiles.join(", ") || "a renamed folder"}</code>
            </span>
          </p>
        );
      })}
    </li>
  );
}
