// What `init --history` is worth on the first day. docs/research/results.md has the method.
// npx tsx --conditions=hushrec-source bench/studies/history-start.ts EVENTS ITEMS [EPSILONS] [REPEATS]
import { learnHistory, modelFrom, openRound, type PastEvent } from '@hushrec/aggregator';
import { loadPast } from '@hushrec/data';
import { hashText } from '@hushrec/shared/math';
import { type Model, rowFinder } from '@hushrec/shared/parameters';
import type { DeploymentSettings } from '@hushrec/shared/protocol';
import { blend, type TimedEvents, signalsOf, UserModel } from '@hushrec/shared/ranking';

/** Nine months to learn from, and the four weeks after them to score on. */
const [HISTORY_DAYS, SCORED_DAYS] = [274, 28];
const TRENDING_DAYS = 28;
const LIST_LENGTH = 20;

const [data, items, epsilons = '1,4', repeats = '3'] = process.argv.slice(2);
const { catalogue, people } = await loadPast({ data, items, feedback: 'clicks' });
const cut = Math.floor(people.reduce((first, [{ day }]) => Math.min(first, day), Infinity)) + HISTORY_DAYS;
const past = people.map((events) => events.filter(({ day }) => day < cut));
const visits = people.flatMap((events) => visitsOf(events.filter(({ day }) => day >= cut && day < cut + SCORED_DAYS)));
const strangers = people.flatMap((events) =>
  events[0].day >= cut && events[0].day < cut + SCORED_DAYS ? visitsOf(events).slice(0, 1) : [],
);
console.log(
  `${past.filter(({ length }) => length > 0).length} people; ${visits.length} visits, ${strangers.length} of them by people not in the history`,
);

const counts = new Map<string, number>();
for (const events of past)
  for (const item of visitsOf(events.filter(({ day }) => day >= cut - TRENDING_DAYS)).flat())
    counts.set(item, (counts.get(item) ?? 0) + 1);
const trending = [...counts].sort((a, b) => b[1] - a[1]).map(([item]) => item);
report('exact trending', [() => trending]);
report('no history', [rankerOf(firstModel(4))]);
for (const epsilon of epsilons.split(',').map(Number)) {
  const learned = Array.from({ length: Number(repeats) }, () => learnHistory(settingsAt(epsilon), catalogue, past));
  report(
    `history, epsilon ${epsilon}`,
    learned.map(({ model }) => rankerOf(firstModel(epsilon, model))),
  );
}

type Ranker = (seen: string[]) => string[];

function visitsOf(events: PastEvent[]): string[][] {
  const byDay = new Map<number, Set<string>>();
  for (const { item, day } of events)
    byDay.set(Math.floor(day), (byDay.get(Math.floor(day)) ?? new Set<string>()).add(item));
  return [...byDay.values()].map((visit) => [...visit]);
}

function settingsAt(epsilon: number): DeploymentSettings {
  return {
    feedback: 'clicks',
    scale: { low: 0, high: 1 },
    trust: 'central',
    epsilon,
    delta: 1e-5,
    recipe: 'auto',
    evaluate: false,
  };
}

/** The model that a server's first round has. */
function firstModel(epsilon: number, model?: Uint8Array): Model {
  const job = { settings: settingsAt(epsilon), catalogue: Buffer.from(JSON.stringify(catalogue)), model };
  return modelFrom(openRound({ ...job, next: { seed: '', createdAt: 0 } }).model.bytes);
}

/** Ranks as a device does that has seen only these items, in this visit. */
function rankerOf(model: Model): Ranker {
  const [live, rowOf] = [model.live as NonNullable<Model['live']>, rowFinder(model)];
  return (seen) => {
    const all = (value: number): Float64Array => new Float64Array(seen.length).fill(value);
    const [rows, keys] = [Int32Array.from(seen, rowOf), Uint32Array.from(seen, (item) => hashText(item))];
    const events: TimedEvents = {
      rows,
      keys,
      values: all(1),
      ages: all(0),
      visits: all(1),
      earlierAges: all(Infinity),
      firstNew: 0,
    };
    const userModel = new UserModel(model, events);
    const scores = blend(live, signalsOf(live, userModel, events, userModel.solve().mean));
    return [...model.items.keys()].sort((a, b) => scores[b] - scores[a]).map((row) => model.items[row]);
  };
}

/** The mean Recall@20 on the rest of each visit, once `part` of it has been seen. */
function recall(rank: Ranker, scored: string[][], part: number): number {
  const beforeAnyClick = rank([]);
  const recalls = scored.map((visit) => {
    const seen = visit.slice(0, Math.floor(part * visit.length));
    const list = (part > 0 ? rank(seen) : beforeAnyClick)
      .slice(0, LIST_LENGTH + seen.length)
      .filter((item) => !seen.includes(item))
      .slice(0, LIST_LENGTH);
    return list.filter((item) => visit.includes(item)).length / Math.min(LIST_LENGTH, visit.length - seen.length);
  });
  return mean(recalls);
}

function mean(values: number[]): number {
  return values.reduce((sum, value) => sum + value, 0) / values.length;
}

function report(name: string, rankers: Ranker[]): void {
  const figure = (scored: string[][], part: number): string =>
    mean(rankers.map((rank) => recall(rank, scored, part))).toFixed(3);
  const both = (part: number): string => `${figure(visits, part)} (${figure(strangers, part)})`;
  console.log(`${name}: before any click ${both(0)}, after half the visit ${both(0.5)}`);
}
