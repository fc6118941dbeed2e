import type { TimedDataset } from '@hushrec/data';
import {
  type Accuracy,
  type Answers,
  evaluateAlone,
  evaluatePopularity,
  headline,
  type Metrics,
} from '../metrics/evaluate.js';
import { type Settings, unprotected } from '../settings.js';
import { type Comparisons, sampleOf, type SimulationResult } from '../simulate.js';
import { replay, type ReplayOptions } from './replay.js';
import { Schedule } from './schedule.js';
import { evaluateTrending } from './trending.js';

export interface ReplayResult extends Omit<SimulationResult, 'baselines'> {
  visits: number;
  days: number;
  /** Each comparison's metrics or, with test events, its one figure, as without a replay. */
  baselines: Partial<Record<keyof Comparisons, Metrics | number>>;
}

/** Replays the same timeline under other settings, perhaps on another thread. */
export type ReplayAside = (settings: Settings) => Promise<Accuracy>;

/** What a private replay is held against. */
export async function compareReplay(dataset: TimedDataset, seed: number, aside: ReplayAside): Promise<Comparisons> {
  const accuracyWith = async (participation: number): Promise<Accuracy> => {
    const { metrics, byPopularity } = await aside({ ...unprotected(seed), participation });
    return { metrics, byPopularity };
  };
  if (dataset.test.items.length === 0) {
    const [notPrivate, noSharing] = await Promise.all([accuracyWith(1), accuracyWith(0)]);
    return { noSharing, trending: evaluateTrending(dataset), notPrivate };
  }
  const notPrivate = await accuracyWith(1);
  // Invented days have no trend, and a trend says nothing of ratings.
  const hasTrend = !dataset.timeline.hasInventedDays && dataset.feedback !== 'ratings';
  return {
    noSharing: evaluateAlone(dataset),
    popularity: evaluatePopularity(dataset),
    ...(hasTrend && { trending: evaluateTrending(dataset) }),
    notPrivate,
  };
}

export async function simulateReplay(
  dataset: TimedDataset,
  settings: Settings,
  { aside, onVisit, onOffer }: ReplayOptions & { aside: ReplayAside },
): Promise<{ result: ReplayResult; answers?: Answers }> {
  const comparing = compareReplay(dataset, settings.seed, aside);
  // A failure there is thrown below, once this replay has closed its deployment.
  comparing.catch(() => {});
  let latest = { user: 0, list: [] as number[] };
  const { measurement, answers } = await replay(dataset, settings, {
    onVisit,
    onOffer: (visit, offer) => {
      latest = { user: visit.user, list: offer.all };
      onOffer?.(visit, offer);
    },
  });
  const comparisons = await comparing;
  const { userIds, timeline, test, repeats, feedback, scale, notes } = dataset;
  const { items, days } = new Schedule(dataset);
  const result = {
    users: userIds.length,
    items,
    events: timeline.events + test.items.length,
    visits: timeline.days.length,
    days,
    repeats,
    feedback,
    scale,
    recipe: settings.recipe,
    ...measurement,
    baselines: Object.fromEntries(
      Object.entries(comparisons).map(([name, { metrics }]) => [name, answers ? headline(metrics) : metrics]),
    ),
    comparisons,
    sample: sampleOf(dataset, latest.user, answers?.lists(latest.user) ?? latest.list),
    notes,
  };
  return { result, answers };
}
