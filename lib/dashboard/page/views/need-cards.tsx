import type { ComponentChildren, JSX } from "preact";
import type { BoardItem } from "../../../backlog/board.ts";
import { formatRef, type Run } from "../../../store/records.ts";
import type { Review } from "../../../store/work/reviews.ts";
import type { UnmergedWork } from "../../../worktrees/status/unmerged-work.ts";
import { itemHref, runHref } from "../address.ts";
import type { Needs } from "../needs.ts";
import type { Tone } from "../parts/badge.tsx";
import { Problem } from "../parts/frame.tsx";
import { Icon, type IconName } from "../parts/icon.tsx";
import { ItemLink } from "../parts/item-link.tsx";
import { CommandLine, Message } from "../parts/text.tsx";
import { Ago } from "../parts/time.tsx";
import { useAction, useQuery } from "../queries.ts";
import { commentText, COMMIT_STATES, counted, reportOf, shortId } from "../words.ts";

interface NeedProps {
  kind: string;
  icon: IconName;
  tone: Tone;
  title: ComponentChildren;
  /** The item that it is about. */
  address?: string | null;
  since?: string;
  children: ComponentChildren;
}

export function Need({ kind, icon, tone, title, address, since, children }: NeedProps): JSX.Element {
  return (
    <li class="need">
      <span class={`emblem ${tone}`}>
        <Icon name={icon} />
      </span>
      <div>
        <p class="meta">
          <span class={`kind ${tone}`}>{kind}</span>
          {address && (
            <span>
              <ItemLink address={address} />
            </span>
          )}
          {since && <Ago time={since} />}
        </p>
        <h3>{title}</h3>
        {children}
      </div>
    </li>
  );
}

export function HoldCard({ hold: { summary, remedy } }: { hold: NonNullable<Needs["hold"]> }): JSX.Element {
  const { run, isBusy, failure } = useAction();
  return (
    <Need
      kind="The loop is held"
      icon="pause"
      tone="warn"
      title={<Message text={summary} />}
    >
      <p class="remedy">
        <Message text={remedy ?? "For each check and its finding, run: dev-nexus automation status"} />
        {remedy?.includes("automation resume") && (
          <button
            type="button"
            class="button primary"
            disabled={isBusy}
            onClick={() => run("automation resume")}
          >
            <Icon name="play" />Resume the loop
          </button>
        )}
      </p>
      <Problem failure={failure} />
    </Need>
  );
}

/** `all` lists every review on the page, so that their cards share one `worktree list` query. */
export function ReviewCard({ review, all }: { review: Review; all: Review[] }): JSX.Element {
  const address = formatRef(review);
  const title = useQuery("work-item get", { id: address }).data?.workItem.title ?? address;
  const { branch, headCommit, targetBranch, since } = review;
  const worktrees = useQuery("worktree list", {}, all.map(({ since }) => since).join()).data?.worktrees;
  const isElsewhere = branch && worktrees?.every(({ branchName }) => branchName !== branch);
  const link = <a href={itemHref(address)}>{title}</a>;
  return (
    <Need kind="Awaits review" icon="review" tone="busy" title={link} address={address} since={since}>
      <p class="remedy">
        <span>
          It is done once it lands on <code>{targetBranch}</code>. {isElsewhere
            ? (
              <>
                It has no worktree here, so merge <code>{branch}</code> where it was made or pushed.
              </>
            )
            : "Read it, then merge:"}
        </span>
        {!isElsewhere && (
          <CommandLine words={branch ? ["dev-nexus", "worktree", "merge", branch] : ["git", "merge", headCommit]} />
        )}
      </p>
    </Need>
  );
}

export function UnmergedCard({ work }: { work: UnmergedWork }): JSX.Element {
  const { componentId, sourceRoot, branch, defaultBranch, commitCount } = work;
  const title = `${counted(commitCount, "commit")} for ${componentId}, on ${branch}`;
  return (
    <Need kind="Awaits review" icon="review" tone="busy" title={title}>
      <p class="remedy">
        <span>Read the work:</span>
        <CommandLine words={["git", "-C", sourceRoot, "diff", `${defaultBranch}...${branch}`]} />
      </p>
      <p class="remedy">
        <span>
          Then, with <code>{defaultBranch}</code> checked out:
        </span>
        <CommandLine words={["git", "-C", sourceRoot, "merge", branch]} />
      </p>
    </Need>
  );
}

export function ContradictedCard({ run }: { run: Run }): JSX.Element {
  const { commits, checks } = run.evidence!;
  const failures = checks.filter(({ status }) => status === "failed").map(({ message }) => message);
  const untrue = commits.filter(({ state }) => state === "unknown" || state === "preexisting")
    .filter(({ id }) => !failures.some((message) => message.includes(shortId(id))))
    .map(({ id, state }) => `The commit ${shortId(id)} ${COMMIT_STATES[state]}.`);
  const link = <a href={runHref(run.id)}>{reportOf(run)?.summary ?? run.id}</a>;
  return (
    <Need kind="Contradicted report" icon="warning" tone="bad" title={link} since={run.finishedAt ?? run.startedAt}>
      <p class="quote">{[...untrue, ...failures].join(" ")}</p>
      <p class="remedy">
        <span>Set any item that is not really done back to ready.</span>
        <a class="link" href={runHref(run.id)}>Compare report and evidence</a>
      </p>
    </Need>
  );
}

export function BlockedCard({ item }: { item: BoardItem }): JSX.Element {
  const address = formatRef(item);
  const lastComment = useQuery("work-item get", { id: address }).data?.comments.at(-1);
  const link = <a href={itemHref(address)}>{item.title}</a>;
  return (
    <Need kind="Blocked" icon="blocked" tone="warn" title={link} address={address} since={item.updatedAt}>
      {lastComment && <p class="quote">{commentText(lastComment.body)}</p>}
      <p class="remedy">
        <span>{item.waitsFor.length > 0 ? `Once ${item.waitsFor.join(", ")} is done:` : "Once the way is clear:"}</span>
        <CommandLine words={["dev-nexus", "work-item", "update", address, "--status", "ready"]} />
      </p>
    </Need>
  );
}
