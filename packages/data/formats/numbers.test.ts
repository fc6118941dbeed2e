import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { evidentMark, readings } from './numbers.js';

describe('reading numbers', () => {
  it('reads back any finite number, with either decimal mark', () => {
    fc.assert(
      fc.property(fc.double({ noNaN: true, noDefaultInfinity: true }), (value) => {
        expect(readings(String(value), 'point')).toEqual([value + 0]);
        expect(readings(String(value).replace('.', ','), 'comma')).toEqual([value + 0]);
      }),
    );
  });

  it('gives two readings only where a mark could group thousands', () => {
    expect(readings('1,234')).toEqual([1234, 1.234]);
    expect(['0,234', '1,23', '1,234.5', '1 234', '−3'].map((text) => readings(text))).toEqual([
      [0.234],
      [1.23],
      [1234.5],
      [1234],
      [-3],
    ]);
  });

  it.each(['', '0x10', 'Infinity', '1e999', '4 stars', '1,2,3'])('finds no number in %j', (text) => {
    expect(readings(text)).toEqual([]);
  });

  it('learns the mark from a column only if its numbers agree', () => {
    expect(evidentMark(['1,234', '2,5'])).toBe('comma');
    expect(evidentMark(['1,234', '7'])).toBeUndefined();
    expect(evidentMark(['1.5', '2,5'])).toBeUndefined();
  });
});
