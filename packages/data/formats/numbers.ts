import type { ReadOptions } from './options.js';

export type DecimalMark = NonNullable<ReadOptions['decimal']>;

const WITH_POINT = /^[+-]?(\d+\.?\d*|\.\d+|[1-9]\d{0,2}([,'’\s]\d{3})+(\.\d*)?)(e[+-]?\d+)?$/i;
const WITH_COMMA = /^[+-]?(\d+(,\d+)?|,\d+|[1-9]\d{0,2}([.'’\s]\d{3})+(,\d+)?)(e[+-]?\d+)?$/i;
/** Most numbers, and none that a mark for thousands could explain. */
const PLAIN = /^-?\d{1,15}(\.\d{1,2})?$/;
const LONGEST_NUMBER = 64;

function readAs(typed: string, mark: DecimalMark): number | undefined {
  if (typed.length > LONGEST_NUMBER) return undefined;
  const text = typed.replace(/[\uff0b-\uff19]/g, (wide) => wide.normalize('NFKC')).replace('\u2212', '-');
  if (!(mark === 'point' ? WITH_POINT : WITH_COMMA).test(text)) return undefined;
  const plain = mark === 'point' ? text.replace(/[,'’\s]/g, '') : text.replace(/[.'’\s]/g, '').replace(',', '.');
  return Number.isFinite(Number(plain)) ? Number(plain) : undefined;
}

/** Every number the text could be: none for "five", one for "3,5", and two for "1,234" unless the mark is known. */
export function readings(text: string, mark?: DecimalMark): number[] {
  if (mark !== 'comma' && PLAIN.test(text)) return [Number(text)];
  const possible = mark ? [readAs(text, mark)] : [readAs(text, 'point'), readAs(text, 'comma')];
  return [...new Set(possible)].filter((value) => value !== undefined);
}

export function looksNumeric(text: string): boolean {
  return readings(text).length > 0;
}

/** The mark that a column's unambiguous numbers use, if they agree on one. */
export function evidentMark(column: string[]): DecimalMark | undefined {
  const marked = [...new Set(column)].filter((text) => /[.,]/.test(text));
  const needs = (mark: DecimalMark, other: DecimalMark): boolean =>
    marked.some((text) => readAs(text, other) === undefined && readAs(text, mark) !== undefined);
  const [point, comma] = [needs('point', 'comma'), needs('comma', 'point')];
  if (point === comma) return undefined;
  return point ? 'point' : 'comma';
}

export function ambiguity([withPoint, withComma]: number[]): string {
  return `could be ${withPoint} or ${withComma}. Choose with --decimal point or --decimal comma.`;
}
