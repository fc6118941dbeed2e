// What `init --history` is worth on the first day. docs/research/results.md has the method.
// npx tsx --conditions=hushrec-source bench/studies/history-start.ts EVENTS ITEMS [EPSILONS] [REPEATS]
import { learnHistory, partsFrom, type PastEvent } from '@hushrec/aggregator';
import { loadPast } from '@hushrec/data';
import { type Published, publishedOf } from '@hushrec/shared/parameters';
import type { DeploymentSettings } from '@hushrec/shared/protocol';
import { Ranker, select } from '@hushrec/shared/ranking';
import { DirectServer } from '@hushrec/simulator';
import { firstVisit } from './harness/first-visit.js';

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
report('no history', [listerOf(firstModel(4))]);
for (const epsilon of epsilons.split(',').map(Number)) {
  const learned = Array.from({ length: Number(repeats) }, () => learnHistory(settingsAt(epsilon), catalogue, past));
  report(
    `history, epsilon ${epsilon}`,
    learned.map(({ model }) => listerOf(firstModel(epsilon, publishedOf(partsFrom(model))))),
  );
}

/** The best items for a visitor who has seen these, which may be among them. */
type Lister = (seen: string[]) => string[];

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
function firstModel(epsilon: number, inherited?: Published): Published {
  return new DirectServer(settingsAt(epsilon), 1, 0, catalogue, inherited).published;
}

/** Ranks as a device does that has seen only these items, in this visit. */
function listerOf(published: Published): Lister {
  return (seen) => {
    const scores = new Ranker(published, firstVisit(published, seen.map(published.catalogue.numberOf))).scores();
    return select(published, scores, { count: LIST_LENGTH + seen.length }).map(({ item }) => item);
  };
}

/** The mean Recall@20 on the rest of each visit, once `part` of it has been seen. */
function recall(rank: Lister, scored: string[][], part: number): number {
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

function report(name: string, listers: Lister[]): void {
  const figure = (scored: string[][], part: number): string =>
    mean(listers.map((rank) => recall(rank, scored, part))).toFixed(3);
  const both = (part: number): string => `${figure(visits, part)} (${figure(strangers, part)})`;
  console.log(`${name}: before any click ${both(0)}, after half the visit ${both(0.5)}`);
}
