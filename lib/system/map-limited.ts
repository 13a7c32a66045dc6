/** Like `Promise.all` over `list.map(work)`, with at most `limit` under way at once. */
export async function mapLimited<T, R>(list: readonly T[], limit: number, work: (each: T) => Promise<R>): Promise<R[]> {
  const results: R[] = [];
  // A worker that fails closes the generator, so that the others start nothing more.
  const queue = (function* () {
    yield* list.entries();
  })();
  const workers = Array.from({ length: limit }, async () => {
    for (const [index, each] of queue) results[index] = await work(each);
  });
  // Nothing may still be running when the caller cleans up after a failure.
  await Promise.allSettled(workers);
  await Promise.all(workers);
  return results;
}
