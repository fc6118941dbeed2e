import { hashText } from '@hushrec/shared/math';
import type { Published } from '@hushrec/shared/parameters';
import type { TimedEvents } from '@hushrec/shared/ranking';

/** The history of a visitor who has clicked these items just now, and nothing before. */
export function firstVisit({ catalogue }: Published, numbers: number[]): TimedEvents {
  const all = (value: number): Float64Array => new Float64Array(numbers.length).fill(value);
  return {
    numbers: Int32Array.from(numbers),
    keys: Uint32Array.from(numbers, (number) => hashText(catalogue.id(number))),
    values: all(1),
    ages: all(0),
    visits: all(1),
    earlierAges: all(Infinity),
    firstNew: 0,
  };
}
