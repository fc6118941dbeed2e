/** Where a matrix's entries lie in an array. Swapping the two steps transposes it. */
export interface Strided {
  values: Float64Array;
  rowStep: number;
  columnStep: number;
}

/**
 * Adds A B to the first `rows` rows of `sum`, where B has `inner` rows and, like `sum`, `columns` columns. Nine sums
 * stay in registers at a time, which is twice as fast as working row by row.
 */
export function addBlocks(
  sum: Float64Array,
  { values: a, rowStep, columnStep }: Strided,
  b: Float64Array,
  rows: number,
  inner: number,
  columns: number,
): void {
  for (let top = 0; top < rows; top += 3) {
    // A block that reaches past an edge repeats the last row or column, and so writes the same sums twice.
    const middle = Math.min(top + 1, rows - 1);
    const bottom = Math.min(top + 2, rows - 1);
    for (let left = 0; left < columns; left += 3) {
      const centre = Math.min(left + 1, columns - 1);
      const right = Math.min(left + 2, columns - 1);
      let topLeft = sum[top * columns + left];
      let topCentre = sum[top * columns + centre];
      let topRight = sum[top * columns + right];
      let middleLeft = sum[middle * columns + left];
      let middleCentre = sum[middle * columns + centre];
      let middleRight = sum[middle * columns + right];
      let bottomLeft = sum[bottom * columns + left];
      let bottomCentre = sum[bottom * columns + centre];
      let bottomRight = sum[bottom * columns + right];
      for (let k = 0, across = 0, down = 0; k < inner; k++, across += columnStep, down += columns) {
        const x = b[down + left];
        const y = b[down + centre];
        const z = b[down + right];
        let weight = a[top * rowStep + across];
        topLeft += weight * x;
        topCentre += weight * y;
        topRight += weight * z;
        weight = a[middle * rowStep + across];
        middleLeft += weight * x;
        middleCentre += weight * y;
        middleRight += weight * z;
        weight = a[bottom * rowStep + across];
        bottomLeft += weight * x;
        bottomCentre += weight * y;
        bottomRight += weight * z;
      }
      sum[top * columns + left] = topLeft;
      sum[top * columns + centre] = topCentre;
      sum[top * columns + right] = topRight;
      sum[middle * columns + left] = middleLeft;
      sum[middle * columns + centre] = middleCentre;
      sum[middle * columns + right] = middleRight;
      sum[bottom * columns + left] = bottomLeft;
      sum[bottom * columns + centre] = bottomCentre;
      sum[bottom * columns + right] = bottomRight;
    }
  }
}
