import { expect, test } from 'vitest';
import { diagonal } from '../../../math/linear.js';
import { gram, multiply, tabulate } from '../../../math/matrix.js';
import { publicNormals } from '../../../math/public-random.js';
import { orthonormalise, projectToPsd, solveItems } from './item-step.js';
import { fromTriangle, outerTriangle } from '../../../math/triangle.js';

const near = (values: ArrayLike<number>) => Array.from(values, (value) => expect.closeTo(value, 9));

test("a packed triangle unpacks to u u' and has its norm", () => {
  const triangle = outerTriangle([1, -2, 2]);
  expect([...fromTriangle(triangle, 3)]).toEqual(near([1, -2, 2, -2, 4, -4, 2, -4, 4]));
  expect(Math.hypot(...triangle)).toBeCloseTo(9, 9);
});

test('projection removes negative eigenvalues and leaves the others', () => {
  expect([...projectToPsd([1, 2, 2, 1], 2)]).toEqual(near([1.5, 1.5, 1.5, 1.5]));
  expect([...projectToPsd([2, 1, 1, 2], 2)]).toEqual(near([2, 1, 1, 2]));
});

test("the item step solves each item's dense normal equations", () => {
  const [users, rank] = [12, 3];
  const ridge = diagonal([0.5, 0.5, 0.5]);
  const items = ['a', 'b'].map((id) => {
    const tastes = publicNormals(`tastes ${id}`, users * rank);
    const triangles = Array.from({ length: users }, (_, u) => outerTriangle(tastes.slice(u * rank, (u + 1) * rank)));
    return {
      system: gram(tastes, rank).map((entry, cell) => entry + ridge[cell]),
      packed: tabulate(6, (cell) => triangles.reduce((sum, triangle) => sum + triangle[cell], 0)),
      side: multiply(publicNormals(`ratings ${id}`, users), tastes, users),
    };
  });
  const grams = Float64Array.from(items.flatMap(({ packed }) => [...packed]));
  const sides = Float64Array.from(items.flatMap(({ side }) => [...side]));
  const factors = solveItems(grams, sides, ridge, rank);
  items.forEach(({ system, side }, item) => {
    expect([...multiply(system, factors.slice(item * rank, (item + 1) * rank), rank)]).toEqual(near(side));
  });
});

test('noise that makes a Gram matrix negative cannot cancel the ridge', () => {
  const factors = solveItems(Float64Array.of(-1, 0, 3), Float64Array.of(2, 2), diagonal([1, 1]), 2);
  expect([...factors]).toEqual(near([2, 0.5]));
});

test('orthonormal factors have orthogonal columns with a mean square of 1', () => {
  expect([...gram(orthonormalise(publicNormals('v', 20), 2), 2)]).toEqual(near([10, 0, 0, 10]));
});
