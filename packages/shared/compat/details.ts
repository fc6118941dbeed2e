import { type CatalogueItem, type ItemDetails, publishedDetails } from '../catalogue/item.js';
import { total } from '../math/linear.js';
import type { Feedback } from '../parameters/feedback.js';
import type { Model } from '../parameters/model.js';

// How much of a catalogue fits in a whole model's file. Earlier SDKs must get all of it, so this limits what devices hold.

/** The 16 MiB that a device accepts, less room for field names, event types and short arrays. */
const MODEL_BYTES = 16 * 2 ** 20 - 2 ** 15;
/** A long array travels as 16 bits a number. */
const NUMBER_BYTES = 2;
/** Popularity at three half-lives and in plain, newness, doubt, an offset and a variance. */
const NUMBERS_IN_EVERY_ROW = 8;
/**
 * The most numbers that learning adds, for each item and besides. Clicks have one feature, and factors for a head only.
 * Ratings have two features, 16 factors and a covariate, and 500,000 public features that travel twice.
 */
const MOST_LEARNED = { clicks: { each: 1, besides: 160_000 }, ratings: { each: 19, besides: 1_100_000 } };
/** A left row's number, with its comma. */
const LEFT_BYTES = 6;
const EMPTY_BYTES = '{},'.length;

/** The room for the ids and details of this many items, however much is learned about them. */
export function catalogueRoom(feedback: Feedback, items: number): number {
  const { each, besides } = MOST_LEARNED[feedback === 'ratings' ? feedback : 'clicks'];
  return MODEL_BYTES - NUMBER_BYTES * ((items + 1) * (NUMBERS_IN_EVERY_ROW + each) + besides);
}

/** What an item takes of that room. */
export function listedBytes(item: CatalogueItem): number {
  return fileBytes(item.id) + fileBytes(earlierDetails(publishedDetails(item)));
}

/** Those that earlier SDKs know. */
export function earlierDetails(details: ItemDetails): ItemDetails {
  return details.published ? { ...details, published: undefined } : details;
}

/**
 * The details that go beside what has been learned. A catalogue past `catalogueRoom` is refused when it is given, but a
 * deployment that already has one must go on, so its last rows go without details.
 */
export function detailsThatFit(details: ItemDetails[], learned: Model, left: number): ItemDetails[] {
  const { items, width, precision, hints, ranking } = learned;
  const others = [...Object.values(hints), ranking.itemFactors, ranking.itemScales].map(({ length }) => length);
  const numbers = (items.length + 1) * (NUMBERS_IN_EVERY_ROW + width) + total(others);
  const rowBytes = total(items.map((id) => fileBytes(id) + EMPTY_BYTES)) + LEFT_BYTES * left;
  let room = MODEL_BYTES - NUMBER_BYTES * numbers - precision.byteLength - rowBytes;
  // Measuring them all at once is several times faster, and nearly always settles it.
  if (fileBytes(details) <= room) return details;
  return details.map((own) => ((room -= fileBytes(own) - EMPTY_BYTES) < 0 ? {} : own));
}

/** With its comma. The file spells each character outside ASCII with six. */
function fileBytes(value: string | ItemDetails | ItemDetails[]): number {
  return JSON.stringify(value).replace(/[\u007f-\uffff]/g, '\\uXXXX').length + 1;
}
