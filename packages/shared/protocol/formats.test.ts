import fc from 'fast-check';
import { expect, test } from 'vitest';
import { seededRandom } from '../testing/statistics.js';
import { blankModel } from '../parameters/model.js';
import { canonicalJson, fromHex, parseAsciiJson, toHex } from '../encoding/bytes.js';
import { portable } from './crypto.js';
import { decodeModel, encodeModel } from '../parameters/model-file.js';
import { FormatError, pack, unpack } from '../encoding/packing.js';
import { decodeReport, sealReport } from './report.js';

const random = seededRandom('formats');
const model = blankModel('ratings', { low: 1, high: 5 }, ['007', '7', 'é😀', '__proto__']);

test('canonical JSON is ASCII, ignores key order and reads back', () => {
  expect(canonicalJson({ b: 1, a: { d: 2, c: 3 } })).toEqual(canonicalJson({ a: { c: 3, d: 2 }, b: 1 }));
  fc.assert(
    fc.property(fc.array(fc.string({ unit: 'binary' })), (texts) => {
      expect(Math.max(...canonicalJson(texts))).toBeLessThan(127);
      expect(parseAsciiJson(canonicalJson(texts))).toEqual(texts);
    }),
  );
});

test('canonical JSON is spelled as by a sorting replacer, which released signatures and digests rest on', () => {
  const sorting = (_: string, field: unknown) =>
    field === null || typeof field !== 'object' || Array.isArray(field)
      ? field
      : Object.fromEntries(Object.entries(field).sort(([a], [b]) => (a < b ? -1 : 1)));
  const key = fc.oneof(fc.string(), fc.constantFrom('__proto__', '9', '10', 'constructor'));
  const odd = [JSON.parse('{"b":1,"__proto__":{"z":1,"a":2},"10":1,"9":2}'), { a: undefined, b: [undefined, NaN] }];
  fc.assert(
    fc.property(fc.object({ key }), (value) => {
      expect(new TextDecoder().decode(canonicalJson(value))).toBe(JSON.stringify(value, sorting));
    }),
    { examples: odd.map((value) => [value]) },
  );
});

test('hex, packed records and report headers read back', () => {
  const sixteen = fc.uint8Array({ minLength: 16, maxLength: 16 });
  fc.assert(
    fc.property(
      fc.uint8Array({ minLength: 32, maxLength: 32 }),
      sixteen,
      fc.nat(255),
      fc.float32Array(),
      fc.float64Array(),
      (plan, reportId, round, short, long) => {
        expect(fromHex(toHex(plan))).toEqual(plan);
        expect(unpack(pack({ short, long, round }))).toEqual({ short, long, round });
        const header = { planId: toHex(plan), round, reportId };
        const report = sealReport(
          { trust: 'central' } as never,
          header,
          Uint8Array.of(1),
          { leader: '09'.padEnd(64, '0') },
          random,
          portable,
        );
        expect(decodeReport(report)).toMatchObject({ planId: toHex(plan), round, reportId });
      },
    ),
  );
});

test('a model reads back with its ids as typed', () => {
  expect(decodeModel(encodeModel(model))).toEqual(model);
});

test.each([
  ['not finite', encodeModel({ ...model, offsets: model.offsets.map(() => NaN) })],
  ['do not match', encodeModel({ ...model, items: ['one'] })],
  ['format version 2', pack({ ...model, version: 2 })],
  ['cut short', encodeModel(model).subarray(0, -1)],
])('a bad model is refused: %s', (message, bytes) => {
  expect(() => decodeModel(bytes)).toThrow(message);
});

test('a damaged model gives a FormatError or a finite model, never a crash', () => {
  const bytes = encodeModel(model);
  fc.assert(
    fc.property(fc.nat(bytes.length - 1), fc.nat(255), (position, byte) => {
      const outcome = (() => {
        try {
          return decodeModel(bytes.with(position, byte)).features.every(Number.isFinite);
        } catch (error) {
          return error instanceof FormatError;
        }
      })();
      expect(outcome).toBe(true);
    }),
    { numRuns: 2000 },
  );
});
