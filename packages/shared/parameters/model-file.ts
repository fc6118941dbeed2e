import * as v from 'valibot';
import { MAX_ID_LENGTH } from '../catalogue/item.js';
import { FormatError, isLongArray, pack, unpack } from '../encoding/packing.js';
import { finite, floats, listOf, parseAs, recordOf, scaleSchema, textOf, whole } from '../encoding/schemas.js';
import { MAX_ROWS } from '../privacy/grid-sizes.js';
import { FEEDBACKS } from './feedback.js';
import { isFiniteModel, MAX_WIDTH, type Model } from './model.js';

const MODEL_VERSION = 1;
export const MAX_MODEL_BYTES = 16 * 2 ** 20;
export const MAX_HINTS = 16;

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
  hints: recordOf(textOf(64), floats, MAX_HINTS),
});

/** Per-item numbers travel as 16 bits. The precision stays exact, since rounding could make it indefinite. */
export function encodeModel(model: Model): Uint8Array {
  const { itemScales: reach, itemFactors: lift, correlations: loyalty, ...rest } = model.ranking;
  const file = { ...model, ranking: { ...rest, reach, lift, loyalty }, hints: swapHintNames(model.hints) };
  return pack({ version: MODEL_VERSION, ...file }, (array) => isLongArray(array) && array !== model.precision);
}

/** Gives a model that is safe to compute with, or throws a FormatError. */
export function decodeModel(bytes: Uint8Array): Model {
  return modelIn(unpack(bytes));
}

export function modelIn(record: Record<string, unknown>): Model {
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
  const { hints } = model;
  const fits =
    [model.offsets, model.variances].every(({ length }) => length === rows) &&
    [0, rows - 1].includes(popularity.length) &&
    itemFactors.length === itemScales.length * correlations.length &&
    head <= itemScales.length &&
    itemScales.length <= MAX_ROWS &&
    [correlations, hints.stretch, hints.steps].every((short) => (short?.length ?? 0) <= MAX_WIDTH) &&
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
