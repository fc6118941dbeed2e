import type { Dataset } from '@hushrec/data';
import type { Feedback, Model, Scale } from '@hushrec/shared/parameters';
import type { Guarantee, Trust } from '@hushrec/shared/privacy';
import { topRows } from '@hushrec/shared/ranking';
import { eventReader } from './devices/fleet.js';
import {
  type Accuracy,
  type Answers,
  evaluate,
  evaluateAlone,
  evaluatePopularity,
  headline,
} from './metrics/evaluate.js';
import { type Settings, unprotected } from './settings.js';
import { train, type TrainOptions } from './train.js';

const SAMPLE_SIZE = 5;

export interface Measurement extends Accuracy {
  rounds: number;
  /** What the ledger says was spent. The epsilon is null when nothing was protected. */
  privacy: Omit<Guarantee, 'epsilon'> & { trust: Trust; epsilon: number | null };
  bytesUpPerDevice: number;
  bytesDownPerDevice: number;
}

/** Popularity needs test events, and trending and neighbours need visits. */
export type Comparisons = Record<'noSharing' | 'notPrivate', Accuracy> &
  Partial<Record<'popularity' | 'trending' | 'neighbours', Accuracy>>;

type PlanComparisons = Required<Omit<Comparisons, 'trending' | 'neighbours'>>;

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
  baselines: Record<keyof PlanComparisons, number>;
  comparisons: Comparisons;
  sample: { user: string; recommendations: { item: string; title?: string }[] };
  notes: string[];
}

/** Trains once and judges the result on the held-out events. */
export async function measure(
  dataset: Dataset,
  settings: Settings,
  options?: TrainOptions,
): Promise<{ measurement: Measurement; model: Model; answers: Answers }> {
  const { plan, model, guarantee, traffic } = await train(dataset, settings, options);
  const { answers, ...accuracy } = evaluate(dataset, model);
  const { privacy, ...bytes } = costOf(dataset, settings, guarantee, traffic);
  return { measurement: { rounds: plan.rounds.length, privacy, ...accuracy, ...bytes }, model, answers };
}

export function costOf(
  dataset: Dataset,
  settings: Settings,
  guarantee: Guarantee,
  traffic: { up: number; down: number },
): Omit<Measurement, 'rounds' | keyof Accuracy> {
  return {
    privacy: {
      trust: settings.trust,
      ...guarantee,
      epsilon: Number.isFinite(guarantee.epsilon) ? guarantee.epsilon : null,
    },
    bytesUpPerDevice: Math.round(traffic.up / dataset.userIds.length),
    bytesDownPerDevice: Math.round(traffic.down / dataset.userIds.length),
  };
}

/** What a private result is held against. The run that is not private may be under way on another thread. */
export async function compare(
  dataset: Dataset,
  seed: number,
  notPrivate?: Promise<Accuracy>,
): Promise<PlanComparisons> {
  const [noSharing, popularity] = [evaluateAlone(dataset), evaluatePopularity(dataset)];
  const { metrics, byPopularity } = (await notPrivate) ?? (await measure(dataset, unprotected(seed))).measurement;
  return { noSharing, popularity, notPrivate: { metrics, byPopularity } };
}

export async function simulate(
  dataset: Dataset,
  settings: Settings,
  { notPrivate, ...options }: TrainOptions & { notPrivate?: Promise<Accuracy> } = {},
): Promise<{ result: SimulationResult; answers: Answers }> {
  const [{ measurement, model, answers }, comparisons] = await Promise.all([
    measure(dataset, settings, options),
    compare(dataset, settings.seed, notPrivate),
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
  return sampleOf(
    dataset,
    user,
    rows.map((row) => dataset.catalogue.findIndex(({ id }) => id === model.items[row])),
  );
}

/** The top of one user's list, which is given as positions in the catalogue. */
export function sampleOf({ userIds, catalogue }: Dataset, user: number, list: number[]): SimulationResult['sample'] {
  return {
    user: userIds[user],
    recommendations: list.slice(0, SAMPLE_SIZE).map((at) => ({ item: catalogue[at].id, title: catalogue[at].title })),
  };
}
