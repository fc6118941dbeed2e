import { z } from 'zod';

/** They bound the work of one request, and the size of its answer. */
const MOST = { count: 100, values: 20 };
const COUNT_RULE = `count must be a whole number from 1 to ${MOST.count}.`;

/** A parameter that may be given several times. */
const repeated = (name: string, least: number): z.ZodType<string[]> => {
  const rule = `Give ${name} from ${least} to ${MOST.values} times, each with a value, as in ${name}=tea&${name}=mug.`;
  const values = z.array(z.string().min(1, rule)).min(least, rule).max(MOST.values, rule);
  return z.preprocess((given) => [given ?? []].flat(), values);
};

export const trendingQuerySchema = z.object({
  count: z.coerce.number(COUNT_RULE).int(COUNT_RULE).min(1, COUNT_RULE).max(MOST.count, COUNT_RULE).default(10),
  tags: repeated('tags', 0).default([]),
  allTags: repeated('allTags', 0).default([]),
  withoutTags: repeated('withoutTags', 0).default([]),
  shelf: z.string('Give shelf once, as in shelf=home.').optional(),
});

export const similarQuerySchema = trendingQuerySchema.extend({ item: repeated('item', 1) });

const ITEM_RULE = "Give item once, with an item's id, as in item=sku-42.";
export const previewQuerySchema = trendingQuerySchema.extend({ item: z.string(ITEM_RULE).min(1, ITEM_RULE) });

/** Without `item`, it asks for the trending items. */
export type ShelfQuery = z.infer<typeof trendingQuerySchema> & { item?: string[] };

/** Each entry is what the SDK calls a Recommendation. */
export const shelfSchema = z.object({
  items: z.array(
    z.object({
      item: z.string(),
      title: z.string().optional(),
      tags: z.array(z.string()),
      numbers: z.record(z.string(), z.number()),
      url: z.string().optional(),
      image: z.string().optional(),
      published: z.string().optional(),
      score: z.number(),
      fallback: z.boolean(),
      pinned: z.literal(true).optional(),
    }),
  ),
});

export type Shelf = z.infer<typeof shelfSchema>;

export const previewSchema = z.object({
  similar: shelfSchema.describe('The items that are most like this one.'),
  viewed: shelfSchema.describe('What a visitor is offered who has used only this item.'),
  basket: shelfSchema.describe("What goes with this item in a new visitor's basket."),
  trending: shelfSchema,
  isUnselected: z.boolean().describe('Whether the item is outside the selection that devices hold.'),
});

export type Preview = z.infer<typeof previewSchema>;
