import { expect, test } from 'vitest';
import { hashText } from '../../math/hash.js';
import { blankModel, type Events } from '../../parameters/model.js';
import { rarestSample, uniformSample } from './sampling.js';

const model = blankModel('ratings', { low: 1, high: 5 }, [...'abcdefgh']);
const INFREQUENT = 8;

function eventsOf(rows: number[], outsideId = ''): Events {
  const keys = Uint32Array.from(rows, (row) => hashText(model.items[row] ?? outsideId));
  return { rows: Int32Array.from(rows), values: new Float64Array(rows.length), keys };
}

test('adaptive sampling takes the k rarest frequent items', () => {
  const rows = [5, 0, INFREQUENT, 7, 2, 1];
  const sampled = (k: number) => rarestSample(model, eventsOf(rows), k).map((i) => rows[i]);
  expect(sampled(3)).toEqual([7, 5, 2]);
  expect(sampled(9)).toEqual([5, 0, 7, 2, 1]);
});

test('across devices, uniform sampling favours no item', () => {
  const picks = [0, 0, 0, 0];
  for (let device = 0; device < 2000; device++)
    for (const i of uniformSample(model, eventsOf([0, 1, 2, 3, INFREQUENT], `own ${device}`), 2)) picks[i]++;
  expect(picks).toHaveLength(4);
  for (const count of picks) expect(Math.abs(count - 1000)).toBeLessThan(100);
});
