import { Advisor } from '../packages/client-sdk/src/ranking/advisor.js';
import type { Guarantee } from '../packages/shared/privacy/guarantee.js';
import type { Trust } from '../packages/shared/privacy/terms.js';
import type { Model } from '../packages/shared/recipes/model.js';
import type { Feedback, Scale } from '../packages/shared/recipes/task.js';
import type { Dataset } from './data/dataset.js';
import { eventReader } from './devices/fleet.js';
import { evaluate, headline, noSharing, type Answers, type Metrics } from './metrics/evaluate.js';
import type { ReportProgress, Settings } from './settings.js';
import { train } from './train.js';

const SAMPLE_SIZE = 5;

export interface SimulationResult {
  users: number;
  items: number;
  /** Training and test events together, after repeats were dropped. */
  events: number;
  repeats: number;
  feedback: Feedback;
  scale: Scale;
  recipe: string;
  rounds: number;
  /** What the ledger says was spent. Null when nothing was protected. */
  privacy: Omit<Guarantee, 'epsilon'> & { trust: Trust; epsilon: number | null };
  metrics: Metrics;
  /** RMSE for ratings, and otherwise Recall@20. */
  baselines: { noSharing: number; notPrivate: number };
  bytesUpPerDevice: number;
  bytesDownPerDevice: number;
  sample: { user: string; recommendations: { item: string; title?: string }[] };
  notes: string[];
}

export async function simulate(
  dataset: Dataset,
  settings: Settings,
  progress: ReportProgress = () => {},
): Promise<{ result: SimulationResult; answers: Answers }> {
  const users = dataset.userIds.length;
  const training = await train(dataset, settings, (done, total) => progress('Training', done, total));
  const unprotected: Settings = {
    epsilon: Infinity,
    delta: settings.delta,
    seed: settings.seed,
    trust: 'none',
    recipe: dataset.feedback === 'ratings' ? 'auto' : settings.recipe,
    participation: 1,
    transport: 'memory',
  };
  const baseline = await train(dataset, unprotected, (done, total) =>
    progress('Baseline without privacy', done, total),
  );
  const { metrics, answers } = evaluate(dataset, training.model);
  const { epsilon } = training.guarantee;
  const result = {
    users,
    items: dataset.catalogue.length,
    events: dataset.train.items.length + dataset.test.items.length,
    repeats: dataset.repeats,
    feedback: dataset.feedback,
    scale: dataset.scale,
    recipe: settings.recipe,
    rounds: training.plan.rounds.length,
    privacy: { trust: settings.trust, ...training.guarantee, epsilon: Number.isFinite(epsilon) ? epsilon : null },
    metrics,
    baselines: {
      noSharing: noSharing(dataset),
      notPrivate: headline(evaluate(dataset, baseline.model).metrics),
    },
    bytesUpPerDevice: Math.round(training.traffic.up / users),
    bytesDownPerDevice: Math.round(training.traffic.down / users),
    sample: sampleFor(dataset, training.model, 0),
    notes: dataset.notes,
  };
  return { result, answers };
}

function sampleFor(dataset: Dataset, model: Model, user: number): SimulationResult['sample'] {
  const rows = new Advisor(model, eventReader(dataset, model)(user)).top(SAMPLE_SIZE);
  const titleOf = (item: string): string | undefined => dataset.catalogue.find(({ id }) => id === item)?.title;
  return {
    user: dataset.userIds[user],
    recommendations: rows.map((row) => ({ item: model.items[row], title: titleOf(model.items[row]) })),
  };
}
