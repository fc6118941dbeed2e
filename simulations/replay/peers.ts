import type { TimedDataset } from '@hushrec/data';
import { total } from '@hushrec/shared/math';
import { type Accuracy, accuracyOf } from '../metrics/evaluate.js';
import { LIST_LENGTH, listsInOrder, rankingQuality } from '../metrics/ranking.js';
import { neighboursOnTest } from './neighbours-on-test.js';
import { NEIGHBOUR_SETTINGS, Neighbours, type NeighbourSetting } from './neighbours.js';
import { bestOf, type Past, pastOf, type Question, trialOf } from './past.js';
import { Score } from './score.js';
import { bestTrendSetting, Trend, type TrendSetting } from './trending.js';

/** Settings are tried on this many visits. All are tried on the same ones, so a difference of 0.01 shows. */
const TRIAL_VISITS = 3000;
/** Or on fewer, where histories are long, so that this many items are ranked for each setting. */
const TRIAL_ITEMS = 150_000;
/** Neighbours are sought with this many of the user's latest items, of which only a few come from earlier visits. */
const QUERY_ITEMS = 30;
const EARLIER_ITEMS = 5;

/** The ordinary recommenders that a replay is held against. They have everyone's events, so they are not private. */
export interface Peers {
  trending?: Accuracy;
  neighbours: Accuracy;
}

/** Gives items for a visit, best first. It is asked in order of time. */
export type Ranking = (question: Question) => number[];

/** `onStep` is called often. It may throw, to stop the work. */
export function evaluatePeers(dataset: TimedDataset, onStep?: () => void): Peers {
  const [past, items] = [pastOf(dataset), dataset.catalogue.length];
  const meanDepth = total(past.questions.map(({ depth }) => depth)) / past.questions.length || 1;
  const trial = trialOf(past.questions, Math.min(TRIAL_VISITS, Math.ceil(TRIAL_ITEMS / meanDepth)));
  const recallOf = (ranking: Ranking): number => scoreOf(trial, ranking, onStep).metrics.recallAt20;
  const trendSetting = bestTrendSetting(dataset.timeline.sessions !== undefined, (setting) =>
    recallOf(byTrend(past, items, setting)),
  );

  if (dataset.test.items.length > 0) {
    const end = { ended: past.endTimes.length, published: past.published.length, early: [], depth: items };
    const lists = listsInOrder(dataset, new Trend(past, items, trendSetting).top(end));
    // Invented days have no trend, and a trend says nothing of ratings.
    const hasTrend = !dataset.timeline.hasInventedDays && dataset.feedback !== 'ratings';
    return {
      ...(hasTrend && { trending: accuracyOf(dataset, rankingQuality(dataset, lists)) }),
      neighbours: neighboursOnTest(dataset, past, onStep),
    };
  }

  const trending = byTrend(past, items, trendSetting);
  const trends = new Map(past.questions.map((question) => [question, trending(question)]));
  const trendAt: Ranking = (question) => trends.get(question) as number[];
  const neighbours = new Neighbours(past, items);
  const setting = bestOf(NEIGHBOUR_SETTINGS, (choice) => recallOf(byNeighbours(neighbours, choice, trendAt)));
  return {
    trending: scoreOf(past.questions, trendAt, onStep),
    neighbours: scoreOf(past.questions, byNeighbours(neighbours, setting, trendAt), onStep),
  };
}

export function byTrend(past: Past, items: number, setting: TrendSetting): Ranking {
  const trend = new Trend(past, items, setting);
  return (question) => trend.top(question);
}

/** Where the neighbours have too few items, as for a stranger, the `fallback` fills the list. */
export function byNeighbours(neighbours: Neighbours, setting: NeighbourSetting, fallback: Ranking): Ranking {
  return (question) => {
    const [{ earlier, firstHalf }, { ended, depth }] = [question.visit, question];
    const query = [...earlier.subarray(-EARLIER_ITEMS), ...firstHalf.map(([item]) => item)].slice(-QUERY_ITEMS);
    const top = neighbours.top(query, ended, setting, depth);
    return top.length < depth ? [...new Set([...top, ...fallback(question).slice(0, depth)])] : top;
  };
}

/** A grocer offers things again and a cinema does not. A baseline gets whichever rule scores better. */
function scoreOf(questions: Question[], ranking: Ranking, onStep?: () => void): Accuracy {
  const [offeringAgain, offeringOnce] = [new Score(), new Score()];
  for (const question of questions) {
    onStep?.();
    const [{ visit }, order] = [question, ranking(question)];
    const now = visit.firstHalf.map(([item]) => item);
    const all = topWithout(order, (item) => now.includes(item));
    const unseen = topWithout(order, (item) => now.includes(item) || visit.earlier.includes(item));
    offeringAgain.add(visit, { all, new: unseen });
    offeringOnce.add(visit, { all: unseen, new: unseen });
  }
  const score = bestOf([offeringAgain, offeringOnce], (rule) => rule.metrics().recallAt20);
  return { metrics: score.metrics(), byPopularity: {}, byGroup: score.byGroup };
}

function topWithout(order: number[], isUnwanted: (item: number) => boolean): number[] {
  const list: number[] = [];
  for (let place = 0; place < order.length && list.length < LIST_LENGTH; place++)
    if (!isUnwanted(order[place])) list.push(order[place]);
  return list;
}
