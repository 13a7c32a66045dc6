import type { ImportReport } from "../../store/items/import.ts";
import { commentCounter, commentsOf, insertComments, replaceComment } from "../../store/items/items.ts";
import { localComment } from "../../store/items/local-records.ts";
import type { Comment } from "../../store/records.ts";
import { type Store, takeNumbers } from "../../store/store.ts";
import type { SourceComment } from "./source.ts";

export async function numberComments(
  store: Store,
  componentId: string,
  given: SourceComment[] = [],
  now: string,
  report: ImportReport,
): Promise<Comment[]> {
  const comments = given.filter(({ body }) => body);
  if (comments.length === 0) return [];
  const first = await takeNumbers(store, commentCounter(componentId), comments.length);
  report.commentsAdded += comments.length;
  return comments.map(({ body, author = null, createdAt = now }, index) => ({
    ...localComment(first + index, body, createdAt),
    author,
  }));
}

/** A comment is here already if one has its text. One with its author and time, but another text, has been edited. */
export async function mergeComments(
  store: Store,
  componentId: string,
  seq: number,
  given: SourceComment[] = [],
  now: string,
  report: ImportReport,
): Promise<void> {
  if (given.length === 0) return;
  const unmatched = await commentsOf(store, seq);
  const take = (test: (comment: Comment) => boolean) => {
    const index = unmatched.findIndex(test);
    return index < 0 ? undefined : unmatched.splice(index, 1)[0];
  };
  const plain = (text: string) => text.replace(/\s+/g, " ");
  const missing: SourceComment[] = [];
  for (const comment of given.filter(({ body }) => body && !take((each) => plain(each.body) === plain(body)))) {
    const edited = take(({ author, createdAt }) =>
      createdAt === comment.createdAt && author === (comment.author ?? null)
    );
    if (edited) await replaceComment(store, seq, edited, { ...edited, body: comment.body, updatedAt: now });
    else missing.push(comment);
  }
  const added = await numberComments(store, componentId, missing, now, report);
  await insertComments(store, added.map((comment) => ({ seq, comment })));
}
