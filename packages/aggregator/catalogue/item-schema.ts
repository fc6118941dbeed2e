import { z } from 'zod';
import {
  DETAIL_LIMITS,
  isSafeLink,
  MAX_ID_LENGTH,
  MAX_VECTOR_LENGTH,
  packVector,
  RESERVED_NAMES,
  storedDescription,
} from '@hushrec/shared/catalogue';

const { textLength, linkLength, tags, numbers } = DETAIL_LIMITS;

const text = z.string().max(textLength);
const link = z.string().max(linkLength).refine(isSafeLink, 'must be an http(s) or relative link').optional();
const packedVector = z
  .base64()
  .min(4)
  .max(4 * Math.ceil(MAX_VECTOR_LENGTH / 3));
const time = z.union(
  [z.iso.datetime({ offset: true }), z.iso.date()],
  'must be a date or a time with its zone, such as 2027-01-31T09:00:00Z',
);

/** An item of catalogue.json. A model carries only the start of a longer text or list. */
export const storedItemSchema = z.strictObject({
  id: z.string().min(1).max(MAX_ID_LENGTH),
  title: z.string().optional(),
  tags: z.array(z.string()).optional(),
  numbers: z.record(z.string(), z.number()).optional(),
  url: link,
  image: link,
  description: z.string().optional(),
  vector: packedVector.optional(),
  published: time.optional(),
  available: z.boolean().optional(),
});

/** An item that is sent to the API, which takes only what devices will get whole. It takes a stored item's vector too. */
export const sentItemSchema = storedItemSchema.extend({
  title: text.optional(),
  tags: z.array(text.min(1)).max(tags).optional(),
  description: z.string().transform(storedDescription).optional(),
  vector: z
    .union(
      [z.array(z.number()).min(1).max(MAX_VECTOR_LENGTH), packedVector],
      `must be an array of 1 to ${MAX_VECTOR_LENGTH} numbers`,
    )
    .transform((vector) => (typeof vector === 'string' ? vector : packVector(vector)))
    .optional(),
  numbers: z
    .preprocess(
      // Before parsing, which would drop `__proto__` without a word.
      (value, context) => {
        for (const name of RESERVED_NAMES.filter((reserved) => Object.hasOwn(Object(value), reserved)))
          context.addIssue({ code: 'custom', path: [name], message: 'is a reserved name; choose another' });
        return value;
      },
      z
        .record(text.min(1), z.number())
        .refine((record) => Object.keys(record).length <= numbers, `must have at most ${numbers} entries`),
    )
    .optional(),
});
