import { topRows } from '../packages/shared/recipes/advisor.js';
import type { Guarantee } from '../packages/shared/privacy/guarantee.js';
import type { Trust } from '../packages/shared/privacy/terms.js';
import type { Model } from '../packages/shared/recipes/model.js';
import type { Feedback, Scale } from '../packages/shared/recipes/task.js';
import type { Dataset } from './data/dataset.js';
import { eventReader } from './devices/fleet.js';
import {
  evaluate,
  evaluateAlone,
  evaluatePopularity,
  headline,
  type Accuracy,
  type Answers,
} from './metrics/evaluate.js';
import type { ReportProgress, Settings } from './settings.js';
import { train } from './train.js';

const SAMPLE_SIZE = 5;

export interface Measurement extends Accuracy {
  rounds: number;
  /** What the ledger says was spent. The epsilon is null when nothing was protected. */
  privacy: Omit<Guarantee, 'epsilon'> & { trust: Trust; epsilon: number | null };
  bytesUpPerDevice: number;
  bytesDownPerDevice: number;
}

export type Comparisons = Record<'noSharing' | 'popularity' | 'notPrivate', Accuracy>;

export interface SimulationResult extends Measurement {
  users: number;
  items: number;
  /** Training and test events together, after repeats were dropped. */
  events: number;
  repeats: number;
  feedback: Feedback;
  scale: Scale;
  recipe: string;
  /** The RMSE of each comparison for ratings, and otherwise its Recall@20. */
  baselines: Record<keyof Comparisons, number>;
  comparisons: Comparisons;
  sample: { user: string; recommendations: { item: string; title?: string }[] };
  notes: string[];
}

/** Trains once and judges the result on the held-out events. */
export async function measure(
  dataset: Dataset,
  settings: Settings,
  onRound?: (done: number, total: number) => void,
): Promise<{ measurement: Measurement; model: Model; answers: Answers }> {
  const { plan, model, guarantee, traffic } = await train(dataset, settings, onRound);
  const { answers, ...accuracy } = evaluate(dataset, model);
  const measurement = {
    rounds: plan.rounds.length,
    privacy: {
      trust: settings.trust,
      ...guarantee,
      epsilon: Number.isFinite(guarantee.epsilon) ? guarantee.epsilon : null,
    },
    ...accuracy,
    bytesUpPerDevice: Math.round(traffic.up / dataset.userIds.length),
    bytesDownPerDevice: Math.round(traffic.down / dataset.userIds.length),
  };
  return { measurement, model, answers };
}

/** What a private result is held against. "Not private" is the default recipe with everyone and no noise. */
export async function compare(dataset: Dataset, seed: number): Promise<Comparisons> {
  const unprotected = {
    trust: 'none',
    epsilon: Infinity,
    delta: 0.5,
    recipe: 'auto',
    participation: 1,
    transport: 'memory',
    seed,
  } as const;
  const { metrics, byPopularity } = (await measure(dataset, unprotected)).measurement;
  return {
    noSharing: evaluateAlone(dataset),
    popularity: evaluatePopularity(dataset),
    notPrivate: { metrics, byPopularity },
  };
}

/** `baselines` may be under way on another thread. */
export async function simulate(
  dataset: Dataset,
  settings: Settings,
  progress: ReportProgress = () => {},
  baselines = compare(dataset, settings.seed),
): Promise<{ result: SimulationResult; answers: Answers }> {
  const [{ measurement, model, answers }, comparisons] = await Promise.all([
    measure(dataset, settings, (done, total) => progress('Training', done, total)),
    baselines,
  ]);
  const result = {
    users: dataset.userIds.length,
    items: dataset.catalogue.length,
    events: dataset.train.items.length + dataset.test.items.length,
    repeats: dataset.repeats,
    feedback: dataset.feedback,
    scale: dataset.scale,
    recipe: settings.recipe,
    ...measurement,
    baselines: {
      noSharing: headline(comparisons.noSharing.metrics),
      popularity: headline(comparisons.popularity.metrics),
      notPrivate: headline(comparisons.notPrivate.metrics),
    },
    comparisons,
    sample: sampleFor(dataset, model, 0),
    notes: dataset.notes,
  };
  return { result, answers };
}

function sampleFor(dataset: Dataset, model: Model, user: number): SimulationResult['sample'] {
  const rows = topRows(model, eventReader(dataset, model)(user), SAMPLE_SIZE);
  const titleOf = (item: string): string | undefined => dataset.catalogue.find(({ id }) => id === item)?.title;
  return {
    user: dataset.userIds[user],
    recommendations: rows.map((row) => ({ item: model.items[row], title: titleOf(model.items[row]) })),
  };
}
