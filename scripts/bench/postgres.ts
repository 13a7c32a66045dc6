import $ from "dax";
import { claimWorkItem } from "../../lib/backlog/claims/claims.ts";
import { findEligibleWork } from "../../lib/backlog/eligibility.ts";
import { openWorkspace, type Workspace } from "../../lib/project/workspace.ts";
import { commitStatements } from "../../lib/store/postgres/driver.ts";
import { begin, READ_HEADER, schemaOf, takeWriteLock } from "../../lib/store/postgres/schema.ts";
import type { SqlValue, Store } from "../../lib/store/store.ts";
import { type Host, systemHost } from "../../lib/system/host.ts";
import { Cluster, postgresProgram } from "../cluster.ts";
import { type Figure, median, medianTimes, msOf, Scratch } from "../measure.ts";
import { type Build, type Builds } from "./support/builds.ts";
import { noiseOf } from "./support/verdict.ts";

const CLAIMS_A_ROUND = 960;
const ROUNDS = 3;
const CLIENTS = [1, 8, 32];

export default async function measure(builds: Builds): Promise<Figure[]> {
  using scratch = new Scratch();
  await using cluster = await Cluster.create(["max_wal_size = 4GB"]);
  Object.assign(scratch.env, { DEV_NEXUS_DATABASE_URL: cluster.url });
  const host = systemHost({ env: scratch.env });
  return [...await claimRates(scratch, cluster, host, builds), ...await eligibleWork(scratch, host, builds[0])];
}

/** Makes a project with `count` items, of which `statuses` take equal parts. */
async function projectWith(
  scratch: Scratch,
  host: Host,
  build: Build,
  name: string,
  count: number,
  statuses: ("ready" | "done")[],
) {
  const { blankItem, insertItems, loadProject, withChanges, withWorkspace } = await build.library();
  const automation = { mode: "agent_launch", selector: { statuses: ["ready"] } };
  const project = await loadProject(host, await scratch.project(name, { automation }));
  await withWorkspace(host, project, { writes: true }, async ({ store }) => {
    for (let made = 0; made < count; made += 50_000) {
      const items = Array.from({ length: Math.min(50_000, count - made) }, (_, index) => {
        const n = made + index + 1;
        const at = new Date(Date.UTC(2025, 0) + n * 1000).toISOString();
        const fields = { title: `Edit part ${n}`, status: statuses[n % statuses.length], priority: n % 5 };
        return { item: withChanges(blankItem(`local-${n}`, at), fields, at) };
      });
      await store.transaction((store) => insertItems(store, project.primary.id, items));
    }
  });
  return project;
}

const CLAIMABLE = CLAIMS_A_ROUND * (ROUNDS * CLIENTS.length * 2 + 1) + 1;

/** A project of that build, and clients that claim its items in order. */
async function claimersOf(scratch: Scratch, host: Host, build: Build) {
  const library = await build.library();
  const project = await projectWith(scratch, host, build, `claims-${build.name}`, CLAIMABLE, ["ready"]);
  const workspaces = await Promise.all(
    Array.from({ length: Math.max(...CLIENTS) }, () => library.openWorkspace(host, project, { writes: true })),
  );
  return {
    workspaces,
    used: 0,
    async claimsASecond(clients: number): Promise<number> {
      const ms = await msOf(() =>
        Promise.all(
          workspaces.slice(0, clients).map(async (workspace) => {
            for (let made = 0; made < CLAIMS_A_ROUND / clients; made++) {
              const { claimed } = await library.claimWorkItem(workspace, { id: `local-${++this.used}` });
              if (!claimed) throw new Error("An item that was free could not be claimed.");
            }
          }),
        )
      );
      return CLAIMS_A_ROUND / ms * 1000;
    },
    async [Symbol.asyncDispose](): Promise<void> {
      await Promise.all(workspaces.map(({ store }) => store.close()));
    },
  };
}

async function claimRates(scratch: Scratch, cluster: Cluster, host: Host, builds: Builds): Promise<Figure[]> {
  await using ours = await claimersOf(scratch, host, builds[0]);
  await using release = await claimersOf(scratch, host, builds[1]);
  const pgbench = await pgbenchOfOneClaim(scratch, cluster, ours.workspaces[0], CLAIMABLE);
  for (const each of [ours, release]) await each.claimsASecond(32);

  const figures: Figure[] = [];
  for (const clients of CLIENTS) {
    const [own, released, bare]: number[][] = [[], [], []];
    for (let round = 0; round < ROUNDS; round++) {
      own.push(await ours.claimsASecond(clients));
      released.push(await release.claimsASecond(clients));
      bare.push(await pgbench(clients, ours.used));
      ours.used += CLAIMS_A_ROUND;
    }
    figures.push({
      what: `claims, ${clients} ${clients === 1 ? "client" : "clients"}`,
      value: median(own) / median(bare),
      release: median(released) / median(bare),
      noise: noiseOf(own, released),
      unit: "× pgbench",
      atLeast: 0.5,
      // A fast disk and a slow processor both favour pgbench.
      dependsOnMachine: true,
      tolerance: 0.2,
      detail: `${median(own).toFixed(0)} a second against ${median(bare).toFixed(0)}`,
    });
  }
  const [{ claims }] = await ours.workspaces[0].store.all<{ claims: number }>("SELECT COUNT(*) AS claims FROM claims");
  if (claims !== CLAIMABLE) throw new Error(`${CLAIMABLE} claims were timed, but ${claims} are stored.`);
  return figures;
}

/** Records the SQL of a claim of the item `number`, and has pgbench send the same, prepared, in as many round trips. */
async function pgbenchOfOneClaim(scratch: Scratch, cluster: Cluster, workspace: Workspace, number: number) {
  const [statements, variables]: string[][] = [[], []];
  function record(sql: string, values: SqlValue[]): void {
    const left = [...values];
    statements.push(sql.replaceAll("?", () => {
      const value = left.shift();
      if (value === number) return ":n";
      if (value === `local-${number}`) return "('local-' || :n)";
      return `:v${variables.push(`--define=v${variables.length + 1}=${value}`)}`;
    }));
  }
  const recording = (store: Store): Store => ({
    ...store,
    all: (sql, ...values) => (record(sql, values), store.all(sql, ...values)),
    run: (sql, ...values) => (record(sql, values), store.run(sql, ...values)),
    transaction: (work) => store.transaction((inner) => work(recording(inner))),
  });
  await claimWorkItem({ ...workspace, store: recording(workspace.store) }, { id: `local-${number}` });

  const schema = await schemaOf(workspace.project.id);
  const together = (list: string[]) => ["\\startpipeline", ...list.map((sql) => `${sql};`), "\\endpipeline"];
  // pgbench takes no empty variable, and the project's key is empty.
  const empty = variables.flatMap((each) => each.match(/^--define=(v\d+)=$/)?.[1] ?? []);
  const body = statements.map((sql) => `${sql.replace(/:(v\d+)/g, (all, name) => empty.includes(name) ? "''" : all)};`);
  const script = scratch.write(
    "claim.sql",
    [
      "\\set made :made + 1",
      "\\set n :used + :client_id * :each + :made",
      ...together([...begin(schema, 30_000).split(/;\s+/), takeWriteLock(schema), READ_HEADER]),
      ...body,
      ...together(commitStatements(schema, "pgbench")),
    ].join("\n"),
  );
  // pgbench prepares the statements of a pipeline before it runs the one that sets the search path.
  const env = { PGPASSWORD: cluster.password, PGOPTIONS: `-c search_path=${schema.name}` };
  return async (clients: number, used: number): Promise<number> => {
    const each = CLAIMS_A_ROUND / clients;
    const jobs = Math.min(clients, navigator.hardwareConcurrency);
    const stdout = await $`${postgresProgram("pgbench")} --no-vacuum --protocol=prepared --file ${script} \
      --client ${clients} --jobs ${jobs} --transactions ${each} \
      --define used=${used} --define each=${each} --define made=0 ${variables.filter((each) => !each.endsWith("="))} \
      --host 127.0.0.1 --port ${cluster.port} --username nexus postgres`.clearEnv().env(env).text();
    return Number(stdout.match(/tps = ([\d.]+)/)![1]);
  };
}

async function eligibleWork(scratch: Scratch, host: Host, ours: Build): Promise<Figure[]> {
  const workspaces: Workspace[] = [];
  try {
    for (const count of [10_000, 1_000_000]) {
      const project = await projectWith(scratch, host, ours, `items-${count}`, count, ["ready", "done", "done"]);
      workspaces.push(await openWorkspace(host, project, { writes: false }));
    }
    const figure = (what: string, [small, large]: number[]): Figure => ({
      what: `${what}, 1,000,000 items`,
      value: large / small,
      unit: "× at 10,000",
      atMost: 1.5,
      detail: `${large.toPrecision(3)} ms against ${small.toPrecision(3)} ms`,
    });
    const command = [...ours.program, "automation", "eligible-work", "--json"];
    return [
      figure(
        "eligible-work",
        await medianTimes(workspaces.map(({ project }) => () => scratch.run(command, project.id))),
      ),
      // Start-up is most of a command's time, and could hide a slow query.
      figure("its queries alone", await medianTimes(workspaces.map((each) => () => findEligibleWork(each)), 201)),
    ];
  } finally {
    await Promise.all(workspaces.map(({ store }) => store.close()));
  }
}
