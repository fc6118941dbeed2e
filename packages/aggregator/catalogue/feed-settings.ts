import { z } from 'zod';
import { MAX_CATALOGUE_ITEMS } from '@hushrec/shared/catalogue';

const columns = z.union([z.string().min(1), z.array(z.string().min(1)).min(1)]).optional();

/** The flags of `--items`, under the same names. */
export const readingSchema = z.object({
  idColumn: z.string().min(1).optional(),
  titleColumn: columns,
  descriptionColumn: columns,
  tagsColumn: columns,
  priceColumn: columns,
  salePriceColumn: columns,
  linkColumn: columns,
  imageColumn: columns,
  availabilityColumn: columns,
  publishedColumn: columns,
  vectorColumn: columns,
  parentColumn: columns,
  excludeColumn: z.array(z.string().min(1)).optional(),
  delimiter: z.string().min(1).optional(),
  encoding: z.string().min(1).optional(),
  decimal: z.enum(['point', 'comma']).optional(),
  dateOrder: z.enum(['day-first', 'month-first']).optional(),
  strict: z.boolean().optional(),
});

export const feedSchema = z.strictObject({
  url: z.url({ protocol: /^https?$/, error: 'must be an http or https URL' }),
  everyMinutes: z.number().positive().max(1e6).default(60),
  keep: z.int().min(0).max(MAX_CATALOGUE_ITEMS).default(0),
  maxRemoved: z.number().min(0).max(1).default(0.5),
  timeoutSeconds: z.number().positive().max(3600).default(120),
  maxMegabytes: z.number().positive().default(1024),
  ...readingSchema.shape,
});

export type FeedSettings = z.infer<typeof feedSchema>;
export type FeedReading = z.infer<typeof readingSchema> & { excludedBefore?: string[] };
