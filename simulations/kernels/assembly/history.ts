import { get, getWhole, set, setWhole } from './arrays';

/** JavaScript's own, since two libraries need not round a logarithm alike. */
declare function log1p(value: f64): f64;

/** The events of the device in hand. A target is a rating's place on the scale, and a strength weighs an event. */
export let length = 0;
export let rows: usize = 0;
export let targets: usize = 0;
export let strengths: usize = 0;

let rowOfItem: usize = 0;
let low = 0.0;
let high = 0.0;
let isRatings = false;
let isCounts = false;

export function useCatalogue(rowsAt: usize, lowest: f64, highest: f64, ratings: bool, counts: bool): void {
  rowOfItem = rowsAt;
  low = lowest;
  high = highest;
  isRatings = ratings;
  isCounts = counts;
}

/** Turns catalogue positions into rows, and values into targets, in place. */
export function useHistory(count: i32, items: usize, values: usize, spare: usize): void {
  length = count;
  rows = items;
  targets = values;
  strengths = spare;
  for (let i = 0; i < count; i++) {
    const value = get(values, i);
    setWhole(items, i, getWhole(rowOfItem, getWhole(items, i)));
    set(strengths, i, isCounts ? log1p(min(value, high)) : 1);
    set(values, i, isRatings ? max(-1.0, min(1.0, (2 * value - high - low) / (high - low))) : 1);
  }
}
