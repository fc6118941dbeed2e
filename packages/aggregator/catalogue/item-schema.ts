import { z } from 'zod';
import { DETAIL_LIMITS, isSafeLink, MAX_ID_LENGTH, RESERVED_NAMES } from '@hushrec/shared/catalogue';

const { textLength, linkLength, tags, numbers } = DETAIL_LIMITS;

const text = z.string().max(textLength);
const link = z.string().max(linkLength).refine(isSafeLink, 'must be an http(s) or relative link').optional();

/** An item of catalogue.json. A model carries only the start of a longer text or list. */
export const storedItemSchema = z.strictObject({
  id: z.string().min(1).max(MAX_ID_LENGTH),
  title: z.string().optional(),
  tags: z.array(z.string()).optional(),
  numbers: z.record(z.string(), z.number()).optional(),
  url: link,
  image: link,
});

/** An item that is sent to the API, which takes only what devices will get whole. */
export const sentItemSchema = storedItemSchema.extend({
  title: text.optional(),
  tags: z.array(text.min(1)).max(tags).optional(),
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
