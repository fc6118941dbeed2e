import * as v from 'valibot';
import { MAX_NUMBERS } from '../catalogue/catalogue.js';
import type { FileRef, Files, Save } from '../encoding/files.js';
import { FormatError, isLongArray, pack, unpack } from '../encoding/packing.js';
import { finite, floats, listOf, parseAs, type Schema, whole } from '../encoding/schemas.js';
import { total } from '../math/linear.js';
import { asShares, tabulate } from '../math/matrix.js';
import { topPositions } from '../math/search.js';

// Popularity travels as two files. The slow one has every item, and is seldom replaced. The recent one is replaced at each
// release. It has only the items that stand out from the slow one, and a straight line that corrects all the others.

const VERSION = 1;
/** The recent file lists at most this many items, which take about 15 KB. */
const MOST_RECENT = 1400;
/** An item whose columns are all this close to their line is not worth listing. */
const NEGLIGIBLE = 1e-3;
/** The slow file is replaced when the items that are not listed are off by this much log-odds, as a root mean square. */
const TOLERANCE = 0.1;
/** The slow file is rounded to this, which makes it compress well. */
const SLOW_STEP = 1 / 32;
/** Three half-lives, newness and the deviation. The deviation only serves exploring, so its error counts for less. */
const IMPORTANCE = [1, 1, 1, 1, 0.1];

const columnsSchema = listOf(floats, IMPORTANCE.length, IMPORTANCE.length);
const slowSchema = v.object({ version: v.literal(VERSION), columns: columnsSchema });
const recentSchema = v.object({
  version: v.literal(VERSION),
  /** The slow file's digest, or empty. */
  follows: v.string(),
  size: whole(0, MAX_NUMBERS),
  /** For each column, the slope and the intercept that turn the slow file's value into today's. */
  lines: listOf(v.tuple([finite, finite]), IMPORTANCE.length, IMPORTANCE.length),
  /** How far each listed item's number is from the one before. The columns then have a last value for all other items. */
  gaps: listOf(whole(0), 0, MAX_NUMBERS),
  columns: columnsSchema,
});

/** Each column has a value for every item's number, and a last one for all other items. */
export interface Popularity {
  /** Log popularity at the longest half-life, then how far each shorter one differs from the one before it. */
  logs: Float32Array[];
  /** 1 for an item that has just joined the catalogue, falling towards 0. */
  newness: Float32Array;
  /** The posterior deviation of the item's rate of use, in units of the mean rate. */
  deviations: Float32Array;
}

export interface ReadPopularity extends Popularity {
  /** How many items the catalogue had when this was published. */
  size: number;
  slow?: { file: FileRef; columns: Float32Array[] };
}

/** For a round's opening, which may replace the slow file. A small catalogue always gets a new one, to be ordered by. */
export function popularityFiles(popularity: Popularity, save: Save, slow?: ReadPopularity['slow']): FileRef[] {
  const columns = columnsOf(popularity);
  const recent = columns[0].length > MOST_RECENT + 1 ? recentOf(columns, slow?.columns) : undefined;
  if (recent && recent.error <= TOLERANCE) return filesOf(recent.fields, save, slow);
  const coarse = columns.map((column) => column.map((value) => Math.round(value / SLOW_STEP) * SLOW_STEP));
  const bytes = pack({ version: VERSION, columns: coarse }, () => true);
  const next = { file: save(bytes), columns: parseAs(slowSchema, unpack(bytes), 'The popularity').columns };
  return recentPopularityFiles(popularity, save, next);
}

/** For a release within a round. The slow file stays, since the round's reports name items by its order. */
export function recentPopularityFiles(popularity: Popularity, save: Save, slow?: ReadPopularity['slow']): FileRef[] {
  return filesOf(recentOf(columnsOf(popularity), slow?.columns).fields, save, slow);
}

function columnsOf({ logs, newness, deviations }: Popularity): Float32Array[] {
  return [...logs, newness, deviations];
}

function filesOf(recent: object, save: Save, slow?: ReadPopularity['slow']): FileRef[] {
  const file = pack({ version: VERSION, follows: slow?.file.digest ?? '', ...recent }, isLongArray);
  return [...(slow ? [slow.file] : []), save(file)];
}

/** For a catalogue of `size` items. Those that joined after the release get the values of all other items. */
export function readPopularity(refs: FileRef[], files: Files, size: number, earlier?: ReadPopularity): ReadPopularity {
  const read = <T>(schema: Schema<T>, { digest }: FileRef): T =>
    parseAs(schema, unpack(files.bytes(digest)), 'The popularity');
  const recent = read(recentSchema, refs[refs.length - 1]);
  const file = refs.length > 1 ? refs[0] : undefined;
  if (recent.follows !== (file?.digest ?? '') || recent.size > size)
    throw new FormatError('The popularity does not fit the other files of the model.');
  const slow =
    file && (earlier?.slow?.file.digest === file.digest ? earlier.slow : { file, ...read(slowSchema, file) });

  const columns = recent.columns.map((listed, k) => {
    const column = onLine(slow?.columns[k], recent.lines[k], size + 1);
    for (let i = 0, number = 0; i < recent.gaps.length; i++) column[(number += recent.gaps[i])] = listed[i];
    if (Number.isFinite(total(column.fill(listed[recent.gaps.length], recent.size)))) return column;
    throw new FormatError('The popularity holds a number that is not finite.');
  });
  return { logs: columns.slice(0, 3), newness: columns[3], deviations: columns[4], size: recent.size, slow };
}

/** Items that joined after the slow file take its last value. */
function onLine(slow: Float32Array | undefined, [slope, intercept]: number[], length: number): Float32Array {
  const column = new Float32Array(length).fill(intercept);
  if (slow) for (let i = 0; i < length; i++) column[i] = slope * slow[Math.min(i, slow.length - 1)] + intercept;
  return column;
}

/** The lines are fitted a second time without the items that stood out, which would pull them aside. */
function recentOf(columns: Float32Array[], slow?: Float32Array[]): { fields: object; error: number } {
  const size = columns[0].length - 1;
  const before = columns.map((_, k) => onLine(slow?.[k], [1, 0], size));
  const weights = new Float64Array(size).fill(1);
  for (const number of fitted(columns, before, weights).listed) weights[number] = 0;
  const { lines, listed, error } = fitted(columns, before, weights);
  const fields = {
    size,
    lines,
    gaps: listed.map((number, i) => number - (listed[i - 1] ?? 0)),
    columns: columns.map((column) => Float32Array.from([...listed, size], (number) => column[number])),
  };
  return { fields, error };
}

/** The lines, the items that they fit worst, and the error on all the others. */
function fitted(
  columns: Float32Array[],
  before: Float32Array[],
  weights: Float64Array,
): { lines: number[][]; listed: number[]; error: number } {
  const size = weights.length;
  const lines = columns.map((column, k) => fitLine(before[k], column, weights));
  const expected = lines.map((line, k) => onLine(before[k], line, size));
  const squares = new Float64Array(size);
  columns.forEach((column, k) => {
    for (let i = 0; i < size; i++) squares[i] += IMPORTANCE[k] * (column[i] - expected[k][i]) ** 2;
  });
  // Half of an item's weight is its part of all use. The other half is even, since words can put any item on a list.
  const height = (logs: Float32Array[], i: number): number => logs[0][i] + Math.max(0, logs[1][i] + logs[2][i]);
  const shares = asShares(tabulate(size, (i) => Math.exp(Math.max(height(columns, i), height(expected, i)))));
  const errors = tabulate(size, (i) => (squares[i] * (shares[i] + 1 / size)) / 2);
  const listed = topPositions(errors, MOST_RECENT, (i) => size <= MOST_RECENT || squares[i] > NEGLIGIBLE ** 2);
  for (const number of listed) errors[number] = 0;
  return { lines, listed: listed.sort((a, b) => a - b), error: Math.sqrt(total(errors)) };
}

/** Weighted least squares: the slope and the intercept. */
function fitLine(x: Float32Array, y: Float32Array, weights: Float64Array): number[] {
  let [count, sumX, sumY, sumXX, sumXY] = [1e-9, 0, 0, 0, 0];
  for (let i = 0; i < weights.length; i++) {
    count += weights[i];
    sumX += weights[i] * x[i];
    sumY += weights[i] * y[i];
    sumXX += weights[i] * x[i] * x[i];
    sumXY += weights[i] * x[i] * y[i];
  }
  const variance = sumXX - sumX ** 2 / count;
  const slope = variance > count * NEGLIGIBLE ** 2 ? (sumXY - (sumX * sumY) / count) / variance : 0;
  return [slope, (sumY - slope * sumX) / count].map(Math.fround);
}
