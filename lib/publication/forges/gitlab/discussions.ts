import { withoutQuickActions } from "../../../trackers/gitlab/text.ts";
import { withMarker } from "../../../trackers/remote/markers.ts";
import { route, type ServiceClient } from "../../../trackers/service/client.ts";
import { isRefusal } from "../../../trackers/service/replies.ts";
import type { WriteAccess } from "../../identity/write-access.ts";
import { isMarked, type Remarks, replyMarker, reviewComment, verdictText } from "../feedback.ts";
import type { Author, PullReview, ReviewComment, ReviewThread, Verdict } from "../forge.ts";

export interface User {
  id: number;
  username: string;
}

interface Note {
  id: number;
  author: User;
  body: string;
  system?: boolean;
  internal?: boolean;
  /** The name that older servers have for `internal`. */
  confidential?: boolean;
  resolvable?: boolean;
  resolved?: boolean;
  position?: {
    head_sha?: string;
    new_path?: string;
    old_path?: string;
    new_line?: number | null;
    old_line?: number | null;
  } | null;
}

interface Discussion {
  id: string;
  individual_note: boolean;
  notes: Note[];
}

interface Given {
  user: User;
  state: Verdict["state"];
  at: string | null;
}

/** The names that GitLab gives to the accounts of access tokens and to service accounts. */
const BOT_NAME = /^((project|group)_\d+_bot|service_account_)/;
const VERDICT_NOTES = { approved: /^approved this merge request/, changes_requested: /^requested changes/ };

/** Tells who wrote a note, asking once for each account. */
export class Authors {
  readonly #known = new Map<number, Promise<Author>>();

  constructor(private client: ServiceClient, private access: WriteAccess) {}

  of(user: User): Promise<Author> {
    if (!this.#known.has(user.id)) this.#known.set(user.id, this.#lookUp(user));
    return this.#known.get(user.id)!;
  }

  async comment({ id, author, body }: Note): Promise<ReviewComment> {
    const isOwnAccount = isMarked(body) && await this.access.isSelf(author.username);
    return reviewComment(String(id), await this.of(author), body, isOwnAccount);
  }

  async #lookUp({ id, username }: User): Promise<Author> {
    // Only the single view of a user says whether it is a bot.
    const user = await this.client.get<{ bot?: boolean }>(route`/users/${id}`).catch((error) => {
      if (!isRefusal(error, 403, 404)) throw error;
    });
    const isBot = user?.bot ?? BOT_NAME.test(username);
    return { login: username, isBot, ...await this.access.rightsOf(username) };
  }
}

/** `path` is that of a merge request. */
async function readAll(client: ServiceClient, path: string): Promise<{ given: Given[]; discussions: Discussion[] }> {
  const [approvals, reviewers, discussions] = await Promise.all([
    client.get<{ approved_by?: { user: User; approved_at?: string }[] }>(`${path}/approvals`),
    client.all<{ user: User; state: string }>(`${path}/reviewers`, { per_page: undefined }),
    client.all<Discussion>(`${path}/discussions`),
  ]);
  const given = [
    ...(approvals.approved_by ?? []).map(({ user, approved_at }): Given => (
      { user, state: "approved", at: approved_at ?? null }
    )),
    ...reviewers.filter(({ state }) => state === "requested_changes").map(({ user }): Given => (
      { user, state: "changes_requested", at: null }
    )),
  ];
  return { given: [...new Map(given.map((each) => [each.user.id, each])).values()], discussions };
}

/** An agent could repeat an internal note where everyone reads it. */
function isPublicRemark({ system, internal, confidential }: Note): boolean {
  return !system && !internal && !confidential;
}

function openThreads(discussions: Discussion[]): Discussion[] {
  return discussions.map((each) => ({ ...each, notes: each.notes.filter(isPublicRemark) }))
    .filter(({ notes }) => notes.some(({ resolvable, resolved }) => resolvable && !resolved));
}

/** A line that the change deletes has only its old number. */
function placeOf({ position }: Note): Pick<ReviewThread, "path" | "line"> {
  return {
    path: position?.new_path ?? position?.old_path ?? null,
    line: position?.new_line ?? position?.old_line ?? null,
  };
}

export async function readReviews(client: ServiceClient, path: string): Promise<PullReview[]> {
  const { given, discussions } = await readAll(client, path);
  const unresolved = openThreads(discussions).flatMap(({ notes }) => notes).filter(({ body }) => !isMarked(body));
  const review = ({ username }: User, state: PullReview["state"], submittedAt: string | null = null) => ({
    id: [username, state, submittedAt].filter(Boolean).join(" "),
    reviewer: username,
    state,
    summary: null,
    remarks: unresolved.filter(({ author }) => author.username === username).map((note) => {
      const { path, line } = placeOf(note);
      return path ? `${path}${line ? `:${line}` : ""}: ${note.body}` : note.body;
    }),
    submittedAt,
  });
  // GitLab keeps only each reviewer's current verdict, so a later entry replaces an earlier one.
  const reviews = [
    ...unresolved.map(({ author }) => review(author, "commented")),
    ...given.map(({ user, state, at }) => review(user, state, at)),
  ];
  return [...new Map(reviews.map((each) => [each.reviewer, each])).values()];
}

export async function readRemarks(
  client: ServiceClient,
  path: string,
  head: string,
  authors: Authors,
): Promise<Remarks> {
  const { given, discussions } = await readAll(client, path);
  const remarks: Remarks = { verdicts: [], threads: [] };
  const alone = discussions.filter(({ individual_note }) => individual_note).flatMap(({ notes }) => notes);
  for (const { user, state, at } of given) {
    const own = alone.filter(({ author }) => author.id === user.id).sort((a, b) => a.id - b.id);
    // A verdict has neither id nor text. Each one adds a system note, and its summary is an ordinary comment.
    const records = own.filter(({ system, body }) => system && VERDICT_NOTES[state].test(body));
    const said = own.filter((note) => isPublicRemark(note) && note.id > (records.at(-2)?.id ?? 0));
    remarks.verdicts.push({
      id: [user.username, state, records.at(-1)?.id ?? at].filter(Boolean).join(" "),
      author: await authors.of(user),
      state,
      ...verdictText(null, state === "approved" ? [] : said),
      commit: null,
    });
  }
  for (const { id, notes } of openThreads(discussions)) {
    const comments = await Promise.all(notes.map((note) => authors.comment(note)));
    const isOutdated = (notes[0].position?.head_sha ?? head) !== head;
    remarks.threads.push({ id, ...placeOf(notes[0]), isOutdated, comments });
  }
  return remarks;
}

export async function replyOnce(
  client: ServiceClient,
  path: string,
  { id, text, key }: { id: string; text: string; key: string },
  authors: Authors,
): Promise<boolean> {
  const marker = await replyMarker(id, key);
  const thread = (await client.all<Discussion>(`${path}/discussions`)).find((each) => each.id === id);
  if (!thread) return false;
  for (const note of thread.notes.filter(({ body }) => body.includes(marker))) {
    if ((await authors.comment(note)).isOurs) return false;
  }
  const body = withMarker(withoutQuickActions(text), marker);
  await client.write("POST", path + route`/discussions/${id}/notes`, { body });
  return true;
}
