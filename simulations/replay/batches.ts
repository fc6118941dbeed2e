/** The server commits reports in groups, so visits should overlap. Many more open devices only burden the heap. */
const VISITS_AT_ONCE = 16;

/** Maps visits a batch at a time. After a failure it starts no more, and waits for those under way before it throws. */
export async function inBatches<T, R>(visits: T[], play: (visit: T) => Promise<R>): Promise<R[]> {
  // With times of day, most moments have one visit.
  if (visits.length === 1) return [await play(visits[0])];
  const results: R[] = [];
  for (let first = 0; first < visits.length; first += VISITS_AT_ONCE) {
    for (const outcome of await Promise.allSettled(visits.slice(first, first + VISITS_AT_ONCE).map(play))) {
      if (outcome.status === 'rejected') throw outcome.reason;
      results.push(outcome.value);
    }
  }
  return results;
}
