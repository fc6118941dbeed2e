import { at, get, getWhole, plusProduct, set, setWhole } from './arrays';
import { length, rows } from './history';

/**
 * Adds factor x (base + row . vector) to each item's score. Items come in panels of eight: their factors, their
 * bases, then their rows, a column at a time.
 */
export function addScores(scores: usize, items: i32, panels: usize, vector: usize, width: i32): void {
  for (const end = at(scores, items); scores < end; scores += 64) {
    const first = panels;
    let a = f64x2.splat(0);
    let b = a;
    let c = a;
    let d = a;
    panels += 128;
    for (let entry = vector, last = at(vector, width); entry < last; entry += 8, panels += 64) {
      const weight = v128.load64_splat(entry);
      a = plusProduct(a, weight, v128.load(panels));
      b = plusProduct(b, weight, v128.load(panels, 16));
      c = plusProduct(c, weight, v128.load(panels, 32));
      d = plusProduct(d, weight, v128.load(panels, 48));
    }
    addPair(scores, first, a);
    addPair(scores + 16, first + 16, b);
    addPair(scores + 32, first + 32, c);
    addPair(scores + 48, first + 48, d);
  }
}

function addPair(scores: usize, factors: usize, products: v128): void {
  v128.store(scores, plusProduct(v128.load(scores), v128.load(factors), f64x2.add(v128.load(factors, 64), products)));
}

/** Writes the best rows that are not in the history, ties in order of row, and returns how many there are. */
export function bestUnseen(scores: usize, items: i32, best: usize, wanted: i32): i32 {
  for (let i = 0; i < length; i++) set(scores, getWhole(rows, i), -Infinity);
  let count = 0;
  let floor = -Infinity;
  for (let row = 0; row < items; row++) {
    const score = get(scores, row);
    if (!(score > floor)) continue;
    let place = count < wanted ? count++ : wanted - 1;
    for (; place > 0 && get(scores, getWhole(best, place - 1)) < score; place--)
      setWhole(best, place, getWhole(best, place - 1));
    setWhole(best, place, row);
    if (count === wanted) floor = get(scores, getWhole(best, wanted - 1));
  }
  return count;
}
