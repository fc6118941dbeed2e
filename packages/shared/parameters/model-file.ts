import * as v from 'valibot';
import { DETAIL_LIMITS, MAX_ID_LENGTH } from '../catalogue/item.js';
import { FormatError, pack, unpack } from '../encoding/packing.js';
import { between, finite, listOf, parseAs, scaleSchema, type Schema, textOf, whole } from '../encoding/schemas.js';
import { MAX_ROWS } from '../privacy/grid-sizes.js';
import { EVENT_LIMITS, FEEDBACKS } from './feedback.js';
import { isFiniteModel, MAX_WIDTH, type Model } from './model.js';

const MODEL_VERSION = 1;
export const MAX_MODEL_BYTES = 16 * 2 ** 20;
export const MAX_HINTS = 16;

const floats = v.custom<Float32Array>((value) => value instanceof Float32Array);
const text = textOf(DETAIL_LIMITS.textLength);
const link = v.optional(textOf(DETAIL_LIMITS.linkLength));
const eventWeight = v.tuple([textOf(EVENT_LIMITS.nameLength), between(0, EVENT_LIMITS.weight)]);
const recordOf = <T>(entry: Schema<T>, most: number): Schema<Record<string, T>> =>
  v.pipe(
    v.record(text, entry),
    v.check((record) => Object.keys(record).length <= most),
  );
// The limits bound the work that a model can ask of a device.
const liveSchema = v.object({
  details: v.array(
    v.object({
      title: v.optional(text),
      tags: v.optional(listOf(text, 0, DETAIL_LIMITS.tags)),
      numbers: v.optional(recordOf(finite, DETAIL_LIMITS.numbers)),
      url: link,
      image: link,
    }),
  ),
  left: listOf(whole(0, MAX_ROWS), 0, MAX_ROWS),
  popularity: listOf(floats, 3, 8),
  newness: floats,
  doubt: v.optional(floats),
  weights: floats,
  ownCells: whole(0, MAX_ROWS),
  salt: whole(0),
  asksQuality: v.optional(v.boolean()),
  eventWeights: v.optional(listOf(eventWeight, 0, EVENT_LIMITS.types)),
});
// The file has its own names for three fields of the ranking and for one hint. They are mapped here and nowhere else.
const modelSchema = v.object({
  feedback: v.picklist(FEEDBACKS),
  scale: scaleSchema,
  items: listOf(textOf(MAX_ID_LENGTH), 0, MAX_ROWS),
  rounds: whole(0),
  width: whole(1, MAX_WIDTH),
  features: floats,
  offsets: floats,
  variances: floats,
  precision: floats,
  ranking: v.object({
    valueWeight: finite,
    popularity: floats,
    reach: floats,
    lift: floats,
    loyalty: floats,
    head: whole(0),
  }),
  ownMeanOutside: v.boolean(),
  hints: recordOf(floats, MAX_HINTS),
  live: v.optional(liveSchema),
});

/** Per-item numbers travel as 16 bits. The precision stays exact, since rounding could make it indefinite. */
export function encodeModel(model: Model): Uint8Array {
  const { itemScales: reach, itemFactors: lift, correlations: loyalty, ...rest } = model.ranking;
  const file = { ...model, ranking: { ...rest, reach, lift, loyalty }, hints: swapHintNames(model.hints) };
  return pack({ version: MODEL_VERSION, ...file }, (array) => array.length > 256 && array !== model.precision);
}

/** Gives a model that is safe to compute with, or throws a FormatError. */
export function decodeModel(bytes: Uint8Array): Model {
  const record = unpack(bytes);
  if (record.version !== MODEL_VERSION)
    throw new FormatError(`The model has format version ${record.version}. Upgrade Hushrec.`);
  const file = parseAs(modelSchema, record, 'The model');
  const { reach: itemScales, lift: itemFactors, loyalty: correlations, ...rest } = file.ranking;
  const model = {
    ...file,
    ranking: { ...rest, itemScales, itemFactors, correlations },
    hints: swapHintNames(file.hints),
  };
  const rows = model.items.length + 1;
  const { popularity, head } = rest;
  const { live, hints } = model;
  const perRow = [model.offsets, model.variances, ...(live ? [live.newness, ...live.popularity] : [])];
  const fits =
    perRow.every(({ length }) => length === rows) &&
    (!live || live.details.length === rows - 1) &&
    [0, rows - 1].includes(popularity.length) &&
    itemFactors.length === itemScales.length * correlations.length &&
    head <= itemScales.length &&
    itemScales.length <= MAX_ROWS &&
    [correlations, live?.weights, hints.stretch, hints.steps].every((short) => (short?.length ?? 0) <= MAX_WIDTH) &&
    Object.entries(hints).every(
      ([name, { length }]) => length <= MAX_WIDTH * (name === 'precision' ? MAX_WIDTH : rows),
    ) &&
    model.features.length === rows * model.width &&
    model.precision.length === model.width ** 2;
  if (!fits) throw new FormatError("The model's arrays do not match its items, or are larger than their limits allow.");
  if (!isFiniteModel(model)) throw new FormatError('The model holds a number that is not finite.');
  return model;
}

/** The file's `facts` are the code's `covariates`. A swap serves both ways, and loses no hint. */
function swapHintNames(hints: Model['hints']): Model['hints'] {
  const swapped = (name: string): string => (name === 'facts' ? 'covariates' : name === 'covariates' ? 'facts' : name);
  return Object.fromEntries(Object.entries(hints).map(([name, values]) => [swapped(name), values]));
}
