import fc from 'fast-check';
import { expect, test } from 'vitest';
import { withScratch, zeros } from './scratch.js';

const lengths = fc.array(fc.oneof(fc.nat(50), fc.nat(300_000)), { maxLength: 4 });

test('arrays start as zeros and keep their own values, beside and after other work that may throw', () => {
  const marked = (length: number, i: number) => {
    const array = zeros(i % 2 ? Float32Array : Float64Array, length);
    expect([array.length, array.includes(1) || array.includes(2)]).toEqual([length, false]);
    return array.fill(1);
  };
  fc.assert(
    fc.property(lengths, lengths, lengths, (outside, outer, inner) => {
      const kept = outside.map(marked);
      withScratch(() => {
        const own = outer.map(marked);
        const failing = () => {
          for (const array of inner.map(marked)) array.fill(2);
          throw new Error('interrupted');
        };
        expect(() => withScratch(failing)).toThrow('interrupted');
        inner.map(marked);
        expect(own.some((array) => array.includes(0) || array.includes(2))).toBe(false);
      });
      expect(kept.some((array) => array.includes(0) || array.includes(2))).toBe(false);
    }),
    { numRuns: 40 },
  );
});
