import * as v from 'valibot';
import { withoutCosts } from '../catalogue/costs.js';
import { DETAIL_LIMITS } from '../catalogue/item.js';
import { catalogueOf, snapshotText } from '../catalogue/snapshot.js';
import { asciiBytes } from '../encoding/bytes.js';
import type { Save } from '../encoding/files.js';
import { FormatError, unpack } from '../encoding/packing.js';
import { finite, floats, listOf, parseAs, recordOf, textOf, whole } from '../encoding/schemas.js';
import { total } from '../math/linear.js';
import { eventWeightsSchema, type Manifest, MOST_SIGNALS } from '../parameters/manifest.js';
import { encodeModel, modelIn } from '../parameters/model-file.js';
import type { Model } from '../parameters/model.js';
import { popularityFiles } from '../parameters/popularity-file.js';
import { orderOf, type Parts, type Published, relativePopularity } from '../parameters/published.js';
import { shelvesSchema } from '../parameters/shelves.js';
import { MAX_ROWS } from '../privacy/grid-sizes.js';
import { hiddenAt } from '../ranking/rule-effects.js';
import { detailsThatFit, earlierDetails } from './details.js';

// Earlier versions had one file for a live model: the factors with a row for every item, and a field `live` that held
// everything else. A scheduled deployment's catalogue was such a file too. Their SDKs still fetch it, their servers
// still send it, and both may have stored it. In that file an item's row is its rank in `orderOf`.

/** The file gives coefficients, and the queries about ratings, by their positions in these lists. */
const SIGNAL_NAMES = (
  'popularity season trend newness words visitWords latestWords used usedOften usedLately affinity value numbers ids ' +
  'experience usedAmongMany usedWords usedWith'
).split(' ');
const RATINGS_QUERIES = ['summary', 'taste', 'slopes', 'spread', 'audience'];
const CLICKS_QUERIES = ['directions', 'calibration'];

const text = textOf(DETAIL_LIMITS.textLength);
const link = v.optional(textOf(DETAIL_LIMITS.linkLength));
const liveSchema = v.object({
  details: v.array(
    v.object({
      title: v.optional(text),
      tags: v.optional(listOf(text, 0, DETAIL_LIMITS.tags)),
      numbers: v.optional(recordOf(text, finite, DETAIL_LIMITS.numbers)),
      url: link,
      image: link,
    }),
  ),
  left: listOf(whole(0, MAX_ROWS), 0, MAX_ROWS),
  popularity: listOf(floats, 3, 8),
  newness: floats,
  /** The deviation of popularity, as a part of that. */
  doubt: v.optional(floats),
  weights: floats,
  ownCells: whole(0, MAX_ROWS),
  salt: whole(0),
  asksPairs: v.optional(v.boolean()),
  asksQuality: v.optional(v.boolean()),
  /** For today's SDK, which gets this file where a proxy drops the `Accept` header. */
  shelves: v.optional(shelvesSchema),
  eventWeights: v.optional(eventWeightsSchema),
});

export type WholeModel = Model & { live?: v.InferOutput<typeof liveSchema> };

export function decodeWholeModel(bytes: Uint8Array): WholeModel {
  const record = unpack(bytes);
  const model = modelIn(record);
  if (record.live === undefined) return model;
  const { live } = parseAs(v.object({ live: liveSchema }), record, 'The model');
  const { details, popularity, newness, weights, doubt = newness } = live;
  const columns = [...popularity, newness, doubt];
  if (
    details.length !== model.items.length ||
    weights.length > MOST_SIGNALS ||
    columns.some(({ length }) => length !== details.length + 1)
  )
    throw new FormatError("The model's arrays do not match its items, or pass their limits.");
  if (![...columns, weights].every((column) => Number.isFinite(total(column))))
    throw new FormatError('The model holds a number that is not finite.');
  return { ...model, live };
}

/** Any model that is one file. The catalogue's numbers are the file's rows. */
export function partsOfWhole({ live, ...factors }: WholeModel): Parts {
  if (!live) return { factors };
  const { details, newness, doubt, weights, ownCells, salt, eventWeights } = live;
  const logs = live.popularity.slice(0, 3);
  const left = new Set(live.left);
  const deviations = logs[0].map((log, row) => (doubt?.[row] ?? 0) * Math.exp(log));
  const { feedback, hints, ranking, items, rounds } = factors;
  const forClicks = live.asksPairs ? ['pairs'] : ranking.correlations.length > 0 ? CLICKS_QUERIES : [];
  const forFactors =
    feedback === 'ratings' ? Array.from(hints.steps ?? [], (step) => RATINGS_QUERIES[step]) : forClicks;
  return {
    catalogue: catalogueOf(items.map((id, row) => ({ ...details[row], id, hasLeft: left.has(row) }))),
    factors,
    eventWeights,
    live: {
      popularity: { logs, newness, deviations, size: items.length },
      rounds,
      coefficients: Object.fromEntries(SIGNAL_NAMES.map((name, k) => [name, weights[k] ?? 0])),
      queries: [
        'popularity',
        'blend',
        ...forFactors,
        ...(live.shelves ? ['shelves'] : []),
        ...(live.asksQuality ? ['quality'] : []),
      ],
      shelves: live.shelves,
      ownCells,
      ordered: items.length,
      salt,
    },
  };
}

/** For a scheduled deployment's catalogue, `published` has no live parameters and blank factors. */
export function wholeModelOf(published: Published): WholeModel {
  const { catalogue, factors, live, eventWeights } = published;
  const numbers = [...(live ? orderOf({ ...published, live }).numbers : catalogue.listed)];
  const items = numbers.map((number) => catalogue.id(number));
  const inOrder = (column?: Float32Array): Float32Array =>
    Float32Array.from([...numbers, catalogue.size], (number) => column?.[number] ?? 0);
  const popularity = [0, 1, 2].map((k) => inOrder(live?.popularity.logs[k]));
  // A hidden item keeps its row, so that reports name every item as before.
  // Every replica must make the same file, whatever its clock, so a time of publication hides nothing here.
  const isHidden = hiddenAt(published, published.manifest?.rules?.asOf ?? 0, Infinity);
  const isGone = numbers.map((number, row) => catalogue.hasLeft(number) || isHidden(items[row], number));
  const left = isGone.flatMap((gone, row) => (gone ? row : []));

  /** The last row stands for all other items. */
  const grown = (values: Float32Array, width = 1): Float32Array => {
    const longer = new Float32Array((items.length + 1) * width);
    longer.set(values);
    for (let cell = values.length; cell < longer.length; cell++) longer[cell] = longer[cell - width];
    return longer;
  };
  // An SDK from before live learning ranks by this alone, so an item that has left goes to the bottom.
  const logs = popularity[0].slice(0, items.length);
  const lowest = logs.reduce((least, log) => Math.min(least, log), 0);
  for (const row of left) logs[row] = lowest - 1;
  const relative = relativePopularity(factors.feedback, logs);
  factors.ranking.popularity.forEach((value, row) => isGone[row] || (relative[row] = value));
  const steps = Float32Array.from(live?.queries ?? [], (name) => RATINGS_QUERIES.indexOf(name)).filter((k) => k >= 0);
  const learned: Model = {
    ...factors,
    items,
    rounds: live?.rounds ?? 0,
    features: grown(factors.features, factors.width),
    offsets: grown(factors.offsets),
    variances: grown(factors.variances),
    ranking: live ? { ...factors.ranking, popularity: relative } : factors.ranking,
    hints: steps.length > 0 ? { ...factors.hints, steps } : factors.hints,
  };
  const details = numbers.map((number) => earlierDetails(catalogue.details(number)));
  return {
    ...learned,
    live: {
      details: detailsThatFit(details, learned, left.length),
      left,
      popularity,
      newness: inOrder(live?.popularity.newness),
      doubt: inOrder(live?.popularity.deviations).map((deviation, row) => deviation / Math.exp(popularity[0][row])),
      weights: Float32Array.from(SIGNAL_NAMES, (name) => live?.coefficients[name] ?? 0),
      ownCells: live?.ownCells ?? 0,
      salt: live?.salt ?? 0,
      asksPairs: live?.queries.includes('pairs') || undefined,
      shelves: live?.shelves,
      asksQuality: live?.queries.includes('quality') || undefined,
      eventWeights,
    },
  };
}

/** Puts an earlier version's open round into files, with the same rank for every item. It may have held costs. */
export function manifestOfWhole(parts: Parts, save: Save): Pick<Manifest, 'catalogue' | 'live'> {
  const { catalogue, factors, live } = parts as Required<Parts>;
  const entries = Array.from({ length: catalogue.size }, (_, number) => ({
    ...catalogue.details(number),
    id: catalogue.id(number),
    hasLeft: catalogue.hasLeft(number),
  }));
  return {
    catalogue: [save(asciiBytes(snapshotText(withoutCosts(entries).items)))],
    live: {
      ...live,
      popularity: popularityFiles(live.popularity, save),
      factors: save(encodeModel(factors)),
      pairs: undefined,
    },
  };
}
