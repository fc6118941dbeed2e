import type { CatalogueItem } from '../../catalogue/item.js';
import type { Feedback, Scale } from '../../parameters/feedback.js';
import { blankModel, type Model } from '../../parameters/model.js';
import type { Estimate } from '../../privacy/query.js';
import type { Mechanism } from '../../privacy/terms.js';
import type { RoundOutline } from '../../queries/round.js';

export const RECIPE_NAMES = ['auto', 'dp-als', 'ldp-gd'] as const;

export type RecipeName = (typeof RECIPE_NAMES)[number];

/** The public numbers that a recipe's plan may depend on. */
export interface Task {
  feedback: Feedback;
  scale: Scale;
  /** Reports expected in a round that asks everyone. */
  users: number;
  items: number;
  /** How many public item features there are. */
  features: number;
  /** The most cells that the queries of one round should have. */
  maxCells: number;
  /** The noise on each entry of a sum of unit vectors, if that one sum had the whole budget. */
  noise: number;
  /** Each device answers once, so shares divide the population and not the budget. */
  cohorts: boolean;
  /** Whether the plan ends with a round on how well the model does. */
  evaluate: boolean;
}

/** The public inputs of one training run. */
export interface Run {
  task: Task;
  rounds: RoundOutline[];
  catalogue: CatalogueItem[];
  seed: string;
}

/** All of it follows from noisy sums and public inputs alone. */
export interface Progress<Memory = Record<string, Float64Array>> {
  /** What devices answer the next round from. */
  model: Model;
  /** What they recommend from meanwhile, if `model` is not yet safe for that. */
  published?: Model;
  /** Plain data and float arrays, kept on the server. */
  memory: Memory;
  quality?: Quality;
}

/** What devices reported of a model on their own latest events. Each figure comes with its noise's deviation. */
export interface Quality {
  hitRate: { value: number; noise: number };
  rmse?: Quality['hitRate'];
  rmseAlone?: Quality['hitRate'];
}

/** The server's half: pure functions with no I/O and no noise. */
export interface Recipe<Memory = Record<string, Float64Array>> {
  /** Whether, when devices add the noise, each should spend its whole budget on one round. */
  prefersCohorts: boolean;
  /** The local mechanism that the recipe's paper uses, taken unless another is named. */
  mechanism?: Mechanism;
  outline(task: Task): RoundOutline[];
  start(run: Run): Progress<Memory>;
  update(run: Run, progress: Progress<Memory>, round: number, estimates: Estimate[]): Progress<Memory>;
}

export function untrainedModel({ task, catalogue }: Run): Model {
  return blankModel(
    task.feedback,
    task.scale,
    catalogue.map(({ id }) => id),
  );
}

export function shareOf(rounds: RoundOutline[]): number {
  return rounds.flatMap(({ queries }) => queries).reduce((sum, { share }) => sum + share, 0);
}
