import * as v from 'valibot';
import { finite, whole } from '@hushrec/shared/encoding';

const amount = v.optional(finite);
const uses = {
  item: v.string(),
  rating: amount,
  clicks: amount,
  time: finite,
  visits: amount,
  earlierTime: amount,
  events: v.optional(v.array(v.tuple([v.string(), finite]))),
  imported: v.optional(v.tuple([finite, finite])),
};

const text = v.optional(v.string());
const details = v.optional(v.object({ title: text, tags: v.optional(v.array(v.string())), vector: text }));
const onShelf = v.optional(v.object({ shelf: text, value: amount, experiment: text, arm: v.optional(whole(0)) }));

export const usesSchema = v.object(uses);
export const entryFields = {
  ...uses,
  details,
  shown: amount,
  skipped: v.optional(v.boolean()),
  preferredTo: v.optional(v.array(v.string())),
};
export const countsSchema = v.array(v.object({ source: finite, clicks: finite, events: uses.events }));

export const shardSchema = v.array(
  v.object({
    ...entryFields,
    onShelf,
    source: amount,
    others: v.optional(countsSchema),
    sharing: v.optional(v.object({ generation: whole(0), part: v.optional(v.nullable(usesSchema)) })),
  }),
);

/** Events that a closing page has left for the next one to enter. Earlier versions stored no terms with them. */
export const unsavedSchema = v.array(
  v.object({
    ...uses,
    details,
    onShelf,
    source: amount,
    terms: v.optional(
      v.object({
        generation: whole(0),
        earlier: v.boolean(),
        from: finite,
        withdrawnAt: amount,
        isWithdrawn: v.boolean(),
      }),
    ),
  }),
);
