import { useLayoutEffect, useMemo, useState } from "preact/hooks";
import type { DecisionInput, DecisionJob } from "../../decision-queue.ts";
import type { DecisionName } from "../../offered.ts";
import { refreshAll, useQuery } from "../queries.ts";
import { call, type Reply } from "../server-calls.ts";
import { dropSent } from "./remarks.ts";

export const VERBS = {
  "review accept": { verb: "Accept", doing: "Accepting", done: "accepted" },
  "review reject": { verb: "Reject", doing: "Rejecting", done: "rejected" },
  "review restore": { verb: "Restore", doing: "Restoring", done: "restored" },
  "review revise": { verb: "Send back", doing: "Sending back", done: "sent back" },
} satisfies Record<DecisionName, object>;

export const changeIdsOf = ({ inputs: [{ id, ids }] }: DecisionJob): string[] => [ids ?? id!].flat();
export const hasSucceeded = ({ completed, inputs }: DecisionJob): boolean => completed === inputs.length;

export interface Decisions {
  /** Those of every page on this server, oldest first. */
  jobs: DecisionJob[];
  /** Returns once the server has the decision in its queue. */
  decide(name: DecisionName, inputs: DecisionInput[]): Promise<Reply<{ job: DecisionJob }>>;
  dismiss(job: DecisionJob): void;
  isDeciding(changeId: string): boolean;
}

/** `onSuccess` is called for each decision that was made on this page and has been carried out. */
export function useDecisions(onSuccess: (job: DecisionJob) => void): Decisions {
  const polled = useQuery("decisions").data?.jobs;
  /** Decisions of this page that have not been seen to end. A poll may not have them yet. */
  const [own, setOwn] = useState<DecisionJob[]>([]);
  const [dismissed, setDismissed] = useState<string[]>([]);
  const heard = useMemo(() => new Set<string>(), []);
  for (const { id } of polled ?? []) heard.add(id);
  const jobs = [...polled ?? [], ...own.filter(({ id }) => !heard.has(id))];

  useLayoutEffect(() => {
    dropSent(jobs);
    const ended = jobs.filter((job) => job.state === "ended" && own.some(({ id }) => id === job.id));
    if (ended.length === 0) return;
    setOwn((own) => own.filter(({ id }) => !ended.some((job) => job.id === id)));
    ended.filter(hasSucceeded).forEach(onSuccess);
    refreshAll();
  }, [polled, own]);

  return {
    jobs: jobs.filter(({ id }) => !dismissed.includes(id)),
    async decide(name, inputs) {
      const reply = await call(name, inputs);
      if (reply.ok) setOwn((own) => [...own, reply.result.job]);
      return reply;
    },
    dismiss({ id }) {
      setDismissed((ids) => [...ids, id]);
      call("decisions dismiss", { id });
    },
    isDeciding: (changeId) => jobs.some((job) => job.state !== "ended" && changeIdsOf(job).includes(changeId)),
  };
}
