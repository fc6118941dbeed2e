import { hashText } from '../../math/hash.js';
import { total } from '../../math/linear.js';
import { asShares, tabulate } from '../../math/matrix.js';
import { MAX_ROWS } from '../../privacy/grid-codec.js';
import { unitQuery } from '../auto/query.js';
import type { Live } from '../model.js';
import { clicksLearner } from './clicks/learner.js';
import type { LiveRecipe, LiveTask } from './contract.js';
import type { FactorLearner } from './learner.js';
import { detailsOf, plainPopularity, relist } from './listing.js';
import { learnPopularity, startPopularity, type Popularity } from './popularity.js';
import { ratingsLearner } from './ratings/learner.js';
import { learnWeights, startWeights, type Weights } from './weights.js';

interface Memory {
  /** The declared weight of all rounds so far. */
  weight: number;
  popularity: Popularity;
  weights: Weights;
  factors: object;
}

const learnerFor = ({ feedback }: LiveTask): FactorLearner => (feedback === 'ratings' ? ratingsLearner : clicksLearner);

const recipe: LiveRecipe<Memory> = {
  start(task, model) {
    const inherited = model?.feedback === task.feedback ? model : undefined;
    return {
      weight: 0,
      popularity: startPopularity(),
      weights: startWeights(inherited),
      factors: learnerFor(task).start(task, inherited),
    };
  },

  open(task, memory, catalogue, seed) {
    const { popularity, weight } = memory;
    const places = new Map(popularity.items.map((item, place) => [item, place]));
    const placeOf = (id: string): number => places.get(id) ?? -1;
    const fame = (id: string): number => popularity.averages[0].logs[placeOf(id)] ?? 0;
    const items = catalogue.toSorted((a, b) => fame(b.id) - fame(a.id));
    const perRow = (values: Float64Array, otherwise: number): Float32Array =>
      Float32Array.from([...items.map(({ id }) => values[placeOf(id)] ?? otherwise), otherwise]);
    const shares = asShares(tabulate(items.length, (row) => Math.exp(fame(items[row].id))));
    const listing = { items, shares, weight, drift: popularity.drift, maxCells: Math.floor(task.maxCells / 2), seed };
    const factors = learnerFor(task).open(task, memory.factors, listing);
    const signals = memory.weights.values.length;
    const room = Math.min(MAX_ROWS, task.maxCells - signals - total(factors.queries.map((q) => q.rows * q.width)));
    const cells = Math.min(room, Math.ceil(1.5 * items.length) + 256);
    const rest = 1 - total(factors.queries.map(({ share }) => share));
    const live: Live = {
      details: detailsOf(items),
      left: [],
      popularity: popularity.averages.map(({ logs }) => perRow(logs, 0)),
      newness: perRow(popularity.newness, weight > 0 ? 1 : 0),
      weights: Float32Array.from(memory.weights.values),
      ownCells: Math.floor(0.9 * cells),
      salt: hashText(seed),
    };
    const { feedback, scale } = task;
    const ranking = { ...factors.fields.ranking, popularity: plainPopularity(feedback, live) };
    return {
      memory: { ...memory, factors: factors.memory },
      model: { ...factors.fields, feedback, scale, items: items.map(({ id }) => id), rounds: 0, ranking, live },
      queries: [unitQuery(cells, 1, 0.9 * rest, 400), unitQuery(signals, 1, 0.1 * rest), ...factors.queries],
      enough: Math.max(factors.enough, 170 * task.noise, 20),
    };
  },

  relist,

  learn(task, memory, model, release) {
    const [counts, gradient, ...estimates] = release.estimates;
    return {
      weight: memory.weight + release.weight,
      popularity:
        model.items.length > 0 ? learnPopularity(memory.popularity, model, counts, release.days) : memory.popularity,
      weights: learnWeights(memory.weights, gradient),
      factors: learnerFor(task).learn(task, memory.factors, model, { ...release, estimates }),
    };
  },
};

export const liveRecipe: LiveRecipe = recipe;
