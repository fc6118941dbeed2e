import { type CatalogueItem, DETAIL_LIMITS, isListableLink, type ItemDetails } from '../catalogue/item.js';
import { total } from '../math/linear.js';
import type { Feedback } from '../parameters/feedback.js';
import type { FactorFields } from '../training/live/learner.js';

// What a live model carries of each item, and how much of that fits in its file.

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
  return fileBytes(item.id) + fileBytes(shortened(item));
}

/**
 * The details that go beside what has been learned. A catalogue past `catalogueRoom` is refused when it is given, but a
 * deployment that already has one must go on: rows that have `left`, and then the last rows, go without details.
 */
export function detailsOf(items: CatalogueItem[], learned: FactorFields, left: number[] = []): ItemDetails[] {
  const { width, precision, hints, ranking } = learned;
  const others = [...Object.values(hints), ranking.itemFactors, ranking.itemScales].map(({ length }) => length);
  const numbers = (items.length + 1) * (NUMBERS_IN_EVERY_ROW + width) + total(others);
  const rowBytes = total(items.map(({ id }) => fileBytes(id) + EMPTY_BYTES)) + LEFT_BYTES * left.length;
  let room = MODEL_BYTES - NUMBER_BYTES * numbers - precision.byteLength - rowBytes;
  const details = items.map(shortened);
  // Measuring them all at once is several times faster, and nearly always settles it.
  if (fileBytes(details) <= room) return details;
  const hasLeft = new Set(left);
  for (const row of [...[...items.keys()].filter((other) => !hasLeft.has(other)), ...left]) {
    room -= fileBytes(details[row]) - EMPTY_BYTES;
    if (room < 0) details[row] = {};
  }
  return details;
}

function shortened({ title, tags = [], numbers = {}, url, image }: CatalogueItem): ItemDetails {
  const short = (text: string): string => text.slice(0, DETAIL_LIMITS.textLength);
  // The model file keeps the name "$floats" for its arrays.
  const kept = Object.entries(numbers).filter(
    ([name, value]) => name !== '$floats' && name === short(name) && Number.isFinite(value),
  );
  const details: ItemDetails = {};
  if (title) details.title = short(title);
  if (tags.length > 0) details.tags = tags.slice(0, DETAIL_LIMITS.tags).map(short);
  if (kept.length > 0) details.numbers = Object.fromEntries(kept.slice(0, DETAIL_LIMITS.numbers));
  if (url && isListableLink(url)) details.url = url;
  if (image && isListableLink(image)) details.image = image;
  return details;
}

/** With its comma. The file spells each character outside ASCII with six. */
function fileBytes(value: string | ItemDetails | ItemDetails[]): number {
  return JSON.stringify(value).replace(/[\u007f-\uffff]/g, '\\uXXXX').length + 1;
}
