import { diagonal } from '../../../math/linear.js';
import { resized } from '../../../math/table.js';
import { blankModel } from '../../../parameters/model.js';
import { learnSpread } from '../../../queries/steps/spread.js';
import { linearize } from '../../ratings/linearization.js';
import { regressionOf } from '../../ratings/regression.js';
import type { LiveTask } from '../contract.js';
import type { FactorLearner, FactorOpening, Listing, RatingsQuery } from '../learner.js';
import { implicitFactorsOf } from './audience.js';
import { conclude } from './embeddings.js';
import { fieldsOf, grownTo, without } from './fields.js';
import { listedItems } from './items.js';
import { addRelease, emptyMemory, type Memory, settled } from './memory.js';
import { queriesOf } from './queries.js';
import { sizesOf } from './sizes.js';
import { slopesFor } from './slopes.js';
import { populationOf } from './summary.js';
import { rowsFor } from './sums.js';
import { peopleIn } from './traffic.js';

/** How far tastes follow the features is asked until it is known this well, and then once in so many rounds. */
const SPREAD = { noise: 0.02, rounds: 8 };
/** A device answers one round where a scheduled one answers nine, so more of its direction goes to the bias. */
const BIAS_EMPHASIS = 2;

/** The scheduled recipe for ratings, as one round that repeats without end. docs/internals/live-ratings.md has the method. */
export const ratingsLearner: FactorLearner<Memory> = {
  start: (_, inherited) => emptyMemory(inherited?.factors),
  open(task, memory, listing) {
    if (listing.items.length > 0) return open(task, settled(memory, listing), listing);
    const fields = blankModel(task.feedback, task.scale, []);
    return { memory: { ...memory, asked: null }, fields, queries: {}, enough: 0 };
  },
  learn: addRelease,
};

function open(task: LiveTask, memory: Memory, listing: Listing): FactorOpening<Memory> {
  const { traffic, tastes, inherited: old } = memory;
  const sizes = sizesOf(task, traffic, listing);
  const population = populationOf(memory.summary, old?.population);
  const { within } = population;
  const items = listedItems(listing, sizes, memory.rootLength);
  const slopes = slopesFor(memory.slopes, items.covariateNames);
  const people = peopleIn(traffic);
  const inheritedFactors = old ? rowsFor(old.implicitFactors, old.ids, items.ids.slice(0, sizes.fitted)) : undefined;
  const { implicitFactors, probe } = implicitFactorsOf(memory.audience, items, people, listing.seed, inheritedFactors);
  const { embeddings, isProven, inherited } = conclude({
    items,
    tastes,
    slopes,
    implicitFactors,
    inherited: old,
    people,
    within,
  });

  const rank = Math.max(tastes.gain.columns - 1, isProven ? sizes.rank : 0);
  const values = grownTo(rank, embeddings.values, items, implicitFactors, listing.seed);
  const regression = regressionOf(
    { ...embeddings, values },
    items,
    population,
    memory.spread ? learnSpread(memory.spread) : 0,
  );
  const spread =
    traffic.rounds > 0 &&
    (!memory.spread || memory.spread.noise > SPREAD.noise || traffic.rounds % SPREAD.rounds === 0);
  const queries = queriesOf(sizes, listing, { rank, features: items.covariateNames.length - 1, spread });
  const steps = Object.keys(queries) as RatingsQuery[];
  const head = queries.taste?.rows ?? 0;
  const weights = items.weights.slice(0, head);

  // The regression's columns are 1, the embeddings, any factors that start in this round, and then the public features.
  const [firstNew, firstPublic] = [1 + embeddings.values.columns, 1 + values.columns];
  // A device that fits a slope on the biases cannot say that they are too small, which only factors make up for.
  // One that fits the features has no taste for them left to report.
  const answering = without(regression, (k) => (k === 1 && rank === 0) || (k >= firstPublic && !!queries.spread));
  const linearization = linearize(answering, items, rank + 1, sizes.strength / BIAS_EMPHASIS);
  // A factor that has only just been started is for devices to answer from, not to predict with.
  const predicting = without(regression, (k) => k >= firstNew && k < firstPublic);
  const hints = {
    listed: [items.ids.length],
    precision: diagonal(answering.precision),
    weights,
    stretch: linearization.stretch,
    residualSize: [linearization.residualSize],
    probe: resized(probe, queries.audience?.rows ?? 0).values,
    covariates: resized(items.covariates, queries.slopes || queries.spread ? items.ids.length + 1 : 0).values,
  };
  const asked = {
    steps,
    ids: items.ids.slice(0, head),
    weights,
    shares: items.shares,
    linearization,
    within,
    strength: sizes.strength,
  };
  return {
    memory: { ...memory, slopes, inherited, asked },
    fields: fieldsOf(predicting, population.mean, implicitFactors, hints),
    queries,
    enough: sizes.enough,
  };
}
