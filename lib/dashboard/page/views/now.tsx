import type { JSX } from "preact";
import type { Overview } from "../../../reports/overview.ts";
import { formatRef } from "../../../store/records.ts";
import { runHref } from "../address.ts";
import { Badge, Dot } from "../parts/badge.tsx";
import { Empty, Section, ViewHeader } from "../parts/frame.tsx";
import { ItemRow } from "../parts/item-link.tsx";
import { Log } from "../parts/log.tsx";
import { RunList } from "../parts/run-list.tsx";
import { CommandLine, Message } from "../parts/text.tsx";
import { Elapsed } from "../parts/time.tsx";
import { clockTime, counted } from "../words.ts";

export function NowView({ overview }: { overview: Overview }): JSX.Element {
  const { liveRuns, claims, status, summary, remedy, runs } = overview;
  const hosts = new Set(liveRuns.map(({ host }) => host)).size;
  const outside = claims.filter(({ runId }) => !liveRuns.some((run) => run.runId === runId));
  const lead = liveRuns.length > 0
    ? `${counted(liveRuns.length, "run")} under way, on ${counted(hosts, "host")}.`
    : "Runs show up here as they start, on any host.";
  return (
    <>
      <ViewHeader title="Now" lead={lead} />
      {liveRuns.map((run) => (
        <LiveRun
          key={run.runId}
          run={run}
          claims={claims.filter(({ runId }) => runId === run.runId)}
          ownHost={overview.host}
        />
      ))}
      {liveRuns.length === 0 && (
        <Empty icon="pulse" title="No agent is running">
          <p>
            <Message text={summary} /> {remedy && <Message text={remedy} />}
          </p>
          {status === "ready" && <CommandLine words={["dev-nexus", "run"]} />}
        </Empty>
      )}
      {outside.length > 0 && (
        <Section title="Claimed outside a run">
          <div class="card">
            <Claims claims={outside} />
          </div>
        </Section>
      )}
      {liveRuns.length === 0 && runs.length > 0 && (
        <Section title="The last run">
          <RunList runs={runs.slice(-1)} />
        </Section>
      )}
    </>
  );
}

function LiveRun(
  { run, claims, ownHost }: { run: Overview["liveRuns"][number]; claims: Overview["claims"]; ownHost: string },
): JSX.Element {
  const { runId, host, isLocal, startedAt, state } = run;
  return (
    <article class="card live-run" aria-label={runId}>
      <header>
        <Dot tone="busy" pulses />
        <div>
          <h2>
            <a href={runHref(runId)}>{runId}</a>
          </h2>
          <p>
            <Badge icon="host">{host}</Badge>
            {state === "adopted" && <Badge tone="accent">Adopted</Badge>}
            {state === "orphaned" && <Badge tone="warn" icon="warning">Its launcher is gone</Badge>}
            since {clockTime(startedAt)}
          </p>
        </div>
        <Elapsed since={startedAt} />
      </header>
      {claims.length > 0 ? <Claims claims={claims} /> : <p class="aside">It holds no item at the moment.</p>}
      {isLocal
        ? <Log runId={runId} isLive />
        : <p class="aside">Its log is {host === ownHost ? "in another checkout" : `on ${host}`}.</p>}
    </article>
  );
}

function Claims({ claims }: { claims: Overview["claims"] }): JSX.Element {
  return (
    <ul class="rows" aria-label="Claimed items">
      {claims.map((claim) => (
        <ItemRow key={formatRef(claim)} address={formatRef(claim)} title={claim.title}>
          <span class="meta">
            {claim.owner !== claim.runId && <span>{claim.owner}</span>}
            <Elapsed since={claim.claimedAt} />
          </span>
        </ItemRow>
      ))}
    </ul>
  );
}
