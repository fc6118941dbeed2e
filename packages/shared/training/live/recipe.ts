import type { CatalogueItem } from '../../catalogue/item.js';
import { detailsOf } from '../../compat/details.js';
import { hashText } from '../../math/hash.js';
import { asShares, sumOver } from '../../math/matrix.js';
import { topPositions } from '../../math/search.js';
import type { Live } from '../../parameters/model.js';
import { MAX_ROWS } from '../../privacy/grid-sizes.js';
import { cellsOf, type Query } from '../../privacy/query.js';
import { unitQuery } from '../../queries/query.js';
import { SIGNALS } from '../../ranking/signals.js';
import { reorderer } from './by-id.js';
import { clicksLearner } from './clicks/learner.js';
import type { LiveRecipe, LiveTask } from './contract.js';
import { doubtOf } from './doubt.js';
import { speedOf } from './drift.js';
import type { FactorLearner } from './learner.js';
import { plainPopularity, relist } from './listing.js';
import { learnPopularity, noiseOf, type Popularity } from './popularity.js';
import { ratingsLearner } from './ratings/learner.js';
import { startPopularity } from './start-popularity.js';
import { learnWeights, startWeights, type Weight } from './weights.js';

/** A round is worth a release when the noise on an item's rate is this small: about a fifth of a hit's rate. */
const RELEASE_NOISE = 1 / 170;
/** Where popularity moves fast, news is worth more than precision, and a round waits for this part less. */
const HASTE = 0.35;
/** Under `local` a release costs nothing, so a round only waits until it is worth a new download of the model. */
const LOCAL_RELEASE_NOISE = 1 / 40;
/** Even with no noise, fewer reports than this say little. */
const LEAST_WEIGHT = 20;
/** The blend's share of a round that asks nothing about factors. It falls with the root of what factors leave. */
const BLEND_SHARE = 0.1;
/** A report counts this many new items at most, in 1.6 KB. */
const MOST_NEW_ITEMS = 400;
/** Cells for items that join during a round: this many, and this part of the catalogue. */
const SPARE_CELLS = 512;
const SPARE_PART = 0.5;
/** The rest of the cells are shared by whatever rows come after. */
const OWN_CELLS_PART = 0.8;
/** An item is called trending only at this many times the mean rate. */
const LEAST_TREND = 1.05;

interface Memory {
  /** The declared weight of all rounds so far. */
  weight: number;
  popularity: Popularity;
  weights: Weight[];
  factors: object;
}

const recipe: LiveRecipe<Memory> = {
  start(task, model) {
    const inherited = model?.feedback === task.feedback ? model : undefined;
    return {
      weight: 0,
      popularity: startPopularity(inherited),
      weights: startWeights(inherited),
      factors: learnerFor(task).start(task, inherited),
    };
  },

  open(task, memory, catalogue, seed) {
    const { feedback, scale } = task;
    const { popularity, weights } = memory;
    const items = byPopularity(popularity, catalogue);
    const ids = items.map(({ id }) => id);
    const carried = reorderer(popularity.items, ids);
    const { others } = popularity;
    const logs = popularity.averages.map((average) =>
      Float64Array.from([...carried(average.logs, others.log), others.log]),
    );
    const drift = speedOf(popularity.drift);
    const factors = learnerFor(task).open(task, memory.factors, {
      items,
      shares: asShares(logs[0].subarray(0, ids.length).map(Math.exp)),
      weight: memory.weight,
      drift,
      popularityNoise: noiseOf(popularity),
      maxCells: Math.floor(task.maxCells / 2),
      seed,
    });
    const queries = allQueries(task, ids.length, weights.length, factors.queries);
    const live: Live = {
      details: detailsOf(items, factors.fields),
      left: [],
      popularity: logs.map((own, k) => Float32Array.from(own, (log, row) => log - (k > 0 ? logs[k - 1][row] : 0))),
      newness: Float32Array.from([...carried(popularity.newness, others.newness), others.newness]),
      doubt: doubtOf(popularity, ids, logs[0]),
      weights: Float32Array.from(weights, ({ value }) => value),
      ownCells: Math.floor(OWN_CELLS_PART * queries[0].rows),
      salt: hashText(seed),
    };
    const ranking = { ...factors.fields.ranking, popularity: plainPopularity(feedback, live) };
    return {
      memory: { ...memory, factors: factors.memory },
      model: { ...factors.fields, feedback, scale, items: ids, rounds: 0, ranking, live },
      queries,
      enough: Math.max(weightForPopularity(task, drift), factors.enough),
    };
  },

  relist,

  learn(task, memory, model, release) {
    if (release.weight === 0 || model.items.length === 0) return memory;
    const [counts, gradient, ...estimates] = release.estimates;
    return {
      weight: memory.weight + release.weight,
      // Under `local`, a query may have had no answer.
      popularity:
        counts.reports > 1 ? learnPopularity(memory.popularity, model, counts, release.days) : memory.popularity,
      weights: learnWeights(memory.weights, gradient),
      factors: learnerFor(task).learn(task, memory.factors, model, { ...release, estimates }),
    };
  },

  describe({ weights, popularity: { items, averages } }, trendingCount) {
    const shares = asShares(averages[averages.length - 1].logs.map(Math.exp));
    // While noise hides every difference, nothing is trending.
    const best = topPositions(shares, trendingCount).filter((row) => shares[row] * items.length > LEAST_TREND);
    return {
      blend: Object.fromEntries(weights.map(({ value }, k) => [Object.keys(SIGNALS)[k], value])),
      trending: best.map((row) => ({ item: items[row], share: shares[row] })),
    };
  },
};

export const liveRecipe: LiveRecipe = recipe;

/** The declared weight at which a round's counts are worth their noise. */
export function weightForPopularity({ noise, reportNoise }: LiveTask, drift: number): number {
  return Math.max(
    ((1 - HASTE * drift) * noise) / RELEASE_NOISE + (reportNoise / LOCAL_RELEASE_NOISE) ** 2,
    LEAST_WEIGHT,
  );
}

function learnerFor({ feedback }: LiveTask): FactorLearner {
  return feedback === 'ratings' ? ratingsLearner : clicksLearner;
}

/** Items that are equally popular keep the catalogue's order. */
function byPopularity({ items, averages, others }: Popularity, catalogue: CatalogueItem[]): CatalogueItem[] {
  const ids = catalogue.map(({ id }) => id);
  const logs = reorderer(items, ids)(averages[0].logs, others.log);
  return [...catalogue.keys()].sort((a, b) => logs[b] - logs[a]).map((place) => catalogue[place]);
}

/** Popularity and the blend take the budget and the cells that the factor learner's queries leave. */
function allQueries({ maxCells }: LiveTask, items: number, signals: number, forFactors: Query[]): Query[] {
  const rest = 1 - sumOver(forFactors.length, (i) => forFactors[i].share);
  const room = maxCells - signals - sumOver(forFactors.length, (i) => cellsOf(forFactors[i]));
  const cells = Math.min(MAX_ROWS, room, Math.ceil((1 + SPARE_PART) * items) + SPARE_CELLS);
  const forBlend = Math.min(BLEND_SHARE * Math.sqrt(rest), rest / 2);
  return [unitQuery(cells, 1, rest - forBlend, MOST_NEW_ITEMS), unitQuery(signals, 1, forBlend), ...forFactors];
}
