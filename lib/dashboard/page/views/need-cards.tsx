import type { ComponentChildren, JSX } from "preact";
import type { AttentionEntry, AttentionKind } from "../../../reports/attention/entry.ts";
import { partsOf } from "../../../reports/attention/parts.ts";
import type { Change } from "../../../review/changes.ts";
import { formatRef } from "../../../store/records.ts";
import type { Review } from "../../../store/work/reviews.ts";
import type { UnmergedWork } from "../../../worktrees/status/unmerged-work.ts";
import { changeHref, itemHref, runHref } from "../address.ts";
import type { Tone } from "../parts/badge.tsx";
import { ChangeBadges, Size } from "../parts/change-facts.tsx";
import { Problem } from "../parts/frame.tsx";
import { Icon, type IconName } from "../parts/icon.tsx";
import { ItemLink } from "../parts/item-link.tsx";
import { CommandLine, Message } from "../parts/text.tsx";
import { Ago } from "../parts/time.tsx";
import { useAction, useQuery } from "../queries.ts";
import { counted, humanize } from "../words.ts";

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

const KINDS: Record<AttentionKind, [label: string, icon: IconName, tone: Tone]> = {
  unreadable: ["Cannot be read", "warning", "bad"],
  brake: ["The loop is held", "pause", "warn"],
  baseline_failed: ["Checks fail before any change", "cross", "bad"],
  branch_conflict: ["Branch conflict", "branch", "warn"],
  checkout_changed: ["Your checkout was changed", "warning", "bad"],
  risky_change: ["Risky change", "shield", "bad"],
  contradicted: ["Contradicted report", "warning", "bad"],
  unlanded_work: ["Work has not landed", "branch", "warn"],
  lost_change: ["Lost change", "branch", "warn"],
  unwanted_change: ["Unwanted change", "branch", "warn"],
  lost_worktree: ["Lost worktree", "branch", "warn"],
  question: ["Question", "question", "accent"],
  review_stuck: ["Review is stuck", "review", "warn"],
  run_failed: ["Failed run", "cross", "bad"],
  item_blocked: ["Blocked", "blocked", "warn"],
};

export function AttentionCard({ entry }: { entry: AttentionEntry }): JSX.Element {
  const { id, kind, summary, remedy, componentId, workItemId, runId } = entry;
  const { run, isBusy, failure } = useAction();
  const [label, icon, tone] = KINDS[kind];
  const { headline, quoted, advice, command } = partsOf({ summary, remedy });
  const address = componentId && workItemId && formatRef({ componentId, id: workItemId });
  const canResume = kind === "brake" && remedy.includes("automation resume");
  return (
    <Need kind={label} icon={icon} tone={tone} title={<Message text={headline} />} address={address}>
      {quoted.length > 0 && <p class="quote">{quoted.join("\n")}</p>}
      <p class="remedy">
        <Message text={advice} />
        {command && <CommandLine line={command} />}
      </p>
      <p class="remedy">
        {canResume && (
          <button
            type="button"
            class="button primary"
            disabled={isBusy}
            onClick={() => run("automation resume")}
          >
            <Icon name="play" />Resume the loop
          </button>
        )}
        <button type="button" class="button" disabled={isBusy} onClick={() => run("automation dismiss", { id })}>
          Dismiss
        </button>
        {address && (kind === "risky_change" || kind === "unwanted_change") && (
          <a class="link" href={changeHref(address)}>Review the change</a>
        )}
        {runId && (
          <a class="link" href={runHref(runId)}>
            {kind === "contradicted" ? "Compare report and evidence" : "See the run"}
          </a>
        )}
      </p>
      <Problem failure={failure} />
    </Need>
  );
}

export function ChangeCard({ change }: { change: Change }): JSX.Element {
  const { id, workItemId, title, state, landedAt } = change;
  const link = <a href={changeHref(id)}>{title}</a>;
  return (
    <Need kind={humanize(state)} icon="review" tone="busy" title={link} address={workItemId && id} since={landedAt}>
      <p class="remedy">
        <ChangeBadges change={change} />
        <Size of={change} />
        <a class="link" href={changeHref(id)}>Review the change</a>
      </p>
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
        {!isElsewhere && <a class="link" href={changeHref(address)}>Review the change</a>}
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
