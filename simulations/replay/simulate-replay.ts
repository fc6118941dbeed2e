import type { TimedDataset } from '@hushrec/data';
import {
  type Accuracy,
  type Answers,
  evaluateAlone,
  evaluatePopularity,
  headline,
  type Metrics,
} from '../metrics/evaluate.js';
import { type Gap, gapOf, withoutGroups } from '../metrics/gap.js';
import { standingOf } from '../output/standing.js';
import { type Settings, unprotected } from '../settings.js';
import { type Comparisons, type Measurement, sampleOf, type SimulationResult } from '../simulate.js';
import type { Peers } from './peers.js';
import { replay, type ReplayOptions } from './replay.js';
import { Schedule } from './schedule.js';
import { Score } from './score.js';

export interface ReplayResult extends Omit<SimulationResult, 'baselines'> {
  visits: number;
  days: number;
  transport: Settings['transport'];
  /** Each comparison's metrics or, with test events, its one figure, as without a replay. */
  baselines: Partial<Record<keyof Comparisons, Metrics | number>>;
  gap: Gap;
  /** The gap in words, with its cause if it is wide. */
  standing: string;
}

/** The work behind a replay's baselines, which may be done on other threads. */
export interface Aside {
  /** Replays the same timeline under other settings. */
  replay(this: void, settings: Settings): Promise<Accuracy>;
  peers(this: void): Promise<Peers>;
}

/** What a private replay is held against. Its replays are direct, whatever the transport of the private one. */
export async function compareReplay(dataset: TimedDataset, seed: number, aside: Aside): Promise<Comparisons> {
  const accuracyWith = async (participation: number): Promise<Accuracy> => {
    const { metrics, byPopularity, byGroup } = await aside.replay({ ...unprotected(seed), participation });
    return { metrics, byPopularity, byGroup };
  };
  const hasTest = dataset.test.items.length > 0;
  const [notPrivate, peers, noSharing] = await Promise.all([
    accuracyWith(1),
    aside.peers(),
    hasTest ? evaluateAlone(dataset) : accuracyWith(0),
  ]);
  return { noSharing, ...(hasTest && { popularity: evaluatePopularity(dataset) }), ...peers, notPrivate };
}

/** A replay, with the sums that an interval needs. */
export async function measureReplay(
  dataset: TimedDataset,
  settings: Settings,
  { onVisit, onOffer }: ReplayOptions,
): Promise<{ measurement: Measurement; answers?: Answers }> {
  const score = new Score();
  const { measurement, answers } = await replay(dataset, settings, {
    onVisit,
    onOffer: (visit, offer) => {
      score.add(visit, offer);
      onOffer?.(visit, offer);
    },
  });
  return { measurement: answers ? measurement : { ...measurement, byGroup: score.byGroup }, answers };
}

export async function simulateReplay(
  dataset: TimedDataset,
  settings: Settings,
  { aside, onVisit, onOffer }: ReplayOptions & { aside: Aside },
): Promise<{ result: ReplayResult; answers?: Answers }> {
  const comparing = compareReplay(dataset, settings.seed, aside);
  // A failure there is thrown below, once this replay has closed its deployment.
  comparing.catch(() => {});
  let latest = { user: 0, list: [] as number[] };
  const { measurement, answers } = await measureReplay(dataset, settings, {
    onVisit,
    onOffer: (visit, offer) => {
      latest = { user: visit.user, list: offer.all };
      onOffer?.(visit, offer);
    },
  });
  const comparisons = await comparing;
  const { userIds, timeline, test, repeats, feedback, scale, notes } = dataset;
  const { items, days } = new Schedule(dataset);
  const gap = gapOf([measurement], comparisons);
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
    transport: settings.transport,
    ...measurement,
    baselines: Object.fromEntries(
      Object.entries(comparisons).map(([name, { metrics }]) => [name, answers ? headline(metrics) : metrics]),
    ),
    comparisons,
    gap,
    standing: standingOf(gap, comparisons, (settings.participation * timeline.days.length) / items),
    sample: sampleOf(dataset, latest.user, answers?.lists(latest.user) ?? latest.list),
    notes,
  };
  return { result: withoutGroups(result), answers };
}
