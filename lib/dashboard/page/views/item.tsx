import type { JSX } from "preact";
import { useState } from "preact/hooks";
import type { Overview } from "../../../reports/overview.ts";
import { formatRef, parseRef } from "../../../store/records.ts";
import { changeHref, runHref } from "../address.ts";
import { AttemptList, FeedbackList } from "../parts/attempts.tsx";
import { Badge, StatusBadge } from "../parts/badge.tsx";
import { ChangeBadges, FlagReasons, Size } from "../parts/change-facts.tsx";
import { Pending, Section } from "../parts/frame.tsx";
import { Icon } from "../parts/icon.tsx";
import { ItemRow } from "../parts/item-link.tsx";
import { RunList } from "../parts/run-list.tsx";
import { Facts, OutsideLink } from "../parts/text.tsx";
import { Ago } from "../parts/time.tsx";
import { useQuery } from "../queries.ts";
import { commentText, counted, spendOf } from "../words.ts";
import { EditItem, MakeReady } from "./item-form.tsx";
import { WorktreeRow } from "./worktrees.tsx";

const SHOWN_BLOCKERS = 20;

export function ItemDetails({ address, overview }: { address: string; overview: Overview }): JSX.Element {
  const found = useQuery("work-item get", { id: address });
  const runs = useQuery("automation find-runs", { workItemId: address, limit: 20 });
  const underWay = useQuery("automation find-runs", { status: "started", limit: overview.liveRuns.length + 1 });
  const trees = useQuery("worktree list");
  const [isEditing, setEditing] = useState(false);
  if (!found.data) return <Pending of={found} />;

  const { workItem: item, comments, change, attempts, feedback } = found.data;
  if (isEditing) return <EditItem address={address} item={item} onDone={() => setEditing(false)} />;
  const { componentId } = parseRef(address, overview.components[0].id);
  const isThis = (ref: { componentId: string; id: string } | null) =>
    ref?.componentId === componentId && ref.id === item.id;
  const worktrees = trees.data?.worktrees.filter(({ workItem }) => isThis(workItem));
  const live = underWay.data?.runs.filter(({ id }) => id === item.claim?.runId) ?? [];
  const allRuns = runs.data && [...live, ...runs.data.runs.filter(({ id }) => id !== live[0]?.id)];
  return (
    <>
      <div class="panel-title">
        <h2>{item.title}</h2>
        <div class="actions">
          <p class="badges">
            <StatusBadge status={item.status} />
            {overview.awaitingReview.some(isThis) && <Badge tone="busy" icon="review">Awaits review</Badge>}
            {item.labels.map((label) => <Badge key={label}>{label}</Badge>)}
          </p>
          <MakeReady address={address} status={item.status} class="button primary" />
          <button type="button" class="button" onClick={() => setEditing(true)}>
            <Icon name="pencil" />Edit
          </button>
        </div>
      </div>
      <Facts
        facts={{
          Priority: `P${item.priority}`,
          Created: <Ago time={item.createdAt} />,
          Closed: item.closedAt && <Ago time={item.closedAt} />,
          "Claimed by": item.claim &&
            (item.claim.runId
              ? <a class="link" href={runHref(item.claim.runId)}>{item.claim.owner}</a>
              : item.claim.owner),
          Cost: spendOf(found.data),
          Assignees: item.assignees.join(", "),
          Milestone: item.milestone,
          Tracker: item.webUrl && <OutsideLink url={item.webUrl}>Open in {item.provider}</OutsideLink>,
        }}
      />
      <Section title="Description">
        {item.description ? <p class="prose">{item.description}</p> : <p class="aside">It has no description.</p>}
      </Section>
      {change && (
        <Section title="Change">
          <a class="card item-row" href={changeHref(change.id)}>
            <StatusBadge status={change.state} />
            <span class="title">
              <ChangeBadges change={change} />
            </span>
            <span class="aside">{counted(change.files.length, "file")}</span>
            <Size of={change} />
            <span class="link">See the diff</span>
          </a>
          <FlagReasons flags={change.flags} />
        </Section>
      )}
      {attempts.length > 0 && (
        <Section title="Attempts">
          <AttemptList attempts={attempts} />
        </Section>
      )}
      {feedback.length > 0 && (
        <Section title="Feedback">
          <FeedbackList feedback={feedback} />
        </Section>
      )}
      {item.blockedBy.length > 0 && (
        <Section title="Blocked by">
          <ul class="card rows">
            {item.blockedBy.slice(0, SHOWN_BLOCKERS).map((text) => (
              <Blocker key={text} address={formatRef(parseRef(text, componentId))} />
            ))}
            {item.blockedBy.length > SHOWN_BLOCKERS && (
              <li class="aside">and {item.blockedBy.slice(SHOWN_BLOCKERS).join(", ")}</li>
            )}
          </ul>
        </Section>
      )}
      <Section title="Worktree">
        {!worktrees
          ? <Pending of={trees} />
          : worktrees.length === 0
          ? <p class="aside">It has none on this machine.</p>
          : (
            <ul class="card rows">
              {worktrees.map((each) => <WorktreeRow key={each.worktreePath} worktree={each} />)}
            </ul>
          )}
      </Section>
      <Section title="Runs">
        {!allRuns
          ? <Pending of={runs} />
          : allRuns.length > 0
          ? <RunList runs={allRuns} />
          : <p class="aside">No run has changed its status.</p>}
      </Section>
      <Section title="Comments">
        {comments.length === 0 && <p class="aside">There are none.</p>}
        {comments.map(({ id, author, createdAt, body }) => (
          <article key={id} class="comment">
            <p class="meta">
              {author && <strong>{author}</strong>}
              <Ago time={createdAt} />
            </p>
            <p class="prose">{commentText(body)}</p>
          </article>
        ))}
      </Section>
    </>
  );
}

function Blocker({ address }: { address: string }): JSX.Element {
  const item = useQuery("work-item get", { id: address }).data?.workItem;
  return <ItemRow address={address} title={item?.title}>{item && <StatusBadge status={item.status} />}</ItemRow>;
}
