import { at, plusProduct } from './arrays';

/** `addBlocks` of packages/shared/math, four rows of four columns at a time. Each cell adds its terms in the same order. */
export function addBlocks(
  sum: usize,
  left: usize,
  rowStep: i32,
  columnStep: i32,
  right: usize,
  rows: i32,
  inner: i32,
  columns: i32,
): void {
  for (let top = 0; top < rows; top += 4) {
    // A block that reaches past the last row repeats it, and so writes the same sums twice.
    const second = min(1, rows - 1 - top);
    const third = min(2, rows - 1 - top);
    const fourth = min(3, rows - 1 - top);
    for (let column = 0; column < columns; column += 4) {
      const corner = at(sum, top * columns + column);
      let a0 = v128.load(corner);
      let a1 = v128.load(corner, 16);
      let b0 = v128.load(at(corner, second * columns));
      let b1 = v128.load(at(corner, second * columns), 16);
      let c0 = v128.load(at(corner, third * columns));
      let c1 = v128.load(at(corner, third * columns), 16);
      let d0 = v128.load(at(corner, fourth * columns));
      let d1 = v128.load(at(corner, fourth * columns), 16);
      let weights = at(left, top * rowStep);
      let values = at(right, column);
      for (let k = 0; k < inner; k++, weights = at(weights, columnStep), values = at(values, columns)) {
        const near = v128.load(values);
        const far = v128.load(values, 16);
        let weight = v128.load64_splat(weights);
        a0 = plusProduct(a0, weight, near);
        a1 = plusProduct(a1, weight, far);
        weight = v128.load64_splat(at(weights, second * rowStep));
        b0 = plusProduct(b0, weight, near);
        b1 = plusProduct(b1, weight, far);
        weight = v128.load64_splat(at(weights, third * rowStep));
        c0 = plusProduct(c0, weight, near);
        c1 = plusProduct(c1, weight, far);
        weight = v128.load64_splat(at(weights, fourth * rowStep));
        d0 = plusProduct(d0, weight, near);
        d1 = plusProduct(d1, weight, far);
      }
      storeFirst(corner, a0, a1, columns - column);
      storeFirst(at(corner, second * columns), b0, b1, columns - column);
      storeFirst(at(corner, third * columns), c0, c1, columns - column);
      storeFirst(at(corner, fourth * columns), d0, d1, columns - column);
    }
  }
}

/** Stores up to `count` of four numbers. Those past a row's end were read from the next row, and mean nothing. */
function storeFirst(address: usize, near: v128, far: v128, count: i32): void {
  if (count > 1) v128.store(address, near);
  else v128.store64_lane(address, near, 0);
  if (count > 3) v128.store(address, far, 16);
  else if (count === 3) v128.store64_lane(address + 16, far, 0);
}
