import { columnSign, hadamardEntry, hadamardTransform, nextPowerOfTwo } from '../../math/hadamard.js';
import { clamp } from '../../math/linear.js';
import { clipToUnitBall, tidy } from '../clip.js';
import { cellsOf, type Contribution, type Query } from '../query.js';

// One-bit mechanisms take a point of the box [-1, 1]^d. A box query already is one. Any other is multiplied by a
// Hadamard matrix, which spreads a sparse vector over all coordinates (Nguyen et al. 2016, Section 3.2).

/** A unit vector's Hadamard coordinates have a mean square of 1. Cutting them here trades a little bias for variance. */
const BALL_CUTOFF = 1.5;

export function boxSize(query: Query): number {
  return query.shape === 'box' ? cellsOf(query) : nextPowerOfTwo(cellsOf(query));
}

/** One coordinate of the contribution's point in the box, at a cost that follows the history and not the catalogue. */
export function boxCoordinate(query: Query, contribution: Contribution, coordinate: number): number {
  let sum = 0;
  forEachCell(query, contribution, (cell, value) => {
    if (query.shape !== 'box') sum += value * columnSign(cell) * hadamardEntry(coordinate, cell);
    else if (cell === coordinate) sum = value;
  });
  return clamp(sum / cutoff(query), -1, 1);
}

/** All the coordinates, by the fast transform. */
export function boxPoint(query: Query, contribution: Contribution): Float64Array {
  const point = new Float64Array(boxSize(query));
  const isBox = query.shape === 'box';
  forEachCell(query, contribution, (cell, value) => (point[cell] = isBox ? value : value * columnSign(cell)));
  return isBox ? point : hadamardTransform(point).map((value) => clamp(value / cutoff(query), -1, 1));
}

/** Undoes the change of basis and the scaling, on a sum of points. */
export function fromBox(query: Query, point: Float64Array): Float64Array {
  const scale = query.bound * cutoff(query);
  if (query.shape === 'box') return point.map((value) => value * scale);
  const spread = hadamardTransform(point.slice()).subarray(0, cellsOf(query));
  return spread.map((value, cell) => (value * columnSign(cell) * scale) / point.length);
}

/** What `fromBox` does to the standard deviation of independent noise. */
export function boxGain(query: Query): number {
  return (query.bound * cutoff(query)) / (query.shape === 'box' ? 1 : Math.sqrt(boxSize(query)));
}

function cutoff(query: Query): number {
  return query.shape === 'ball' ? BALL_CUTOFF : 1;
}

/** Visits the non-zero rows' entries, in units of the query's bound. */
export function forEachCell(
  query: Query,
  contribution: Contribution,
  visit: (cell: number, value: number) => void,
): void {
  const isBox = query.shape === 'box';
  const { rows, values, direction } = (isBox ? tidy : clipToUnitBall)(query, contribution);
  for (let i = 0; i < rows.length; i++) {
    for (let k = 0; k < query.width; k++) {
      const value = values[i] * direction[k];
      visit(rows[i] * query.width + k, isBox ? clamp(value / query.bound, -1, 1) : value);
    }
  }
}
