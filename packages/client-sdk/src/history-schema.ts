import * as v from 'valibot';
import { finite, whole } from '@hushrec/shared/protocol';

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

export const shardSchema = v.array(
  v.object({
    ...uses,
    shown: amount,
    skipped: v.optional(v.boolean()),
    preferredTo: v.optional(v.array(v.string())),
    sharing: v.optional(v.object({ generation: whole(0), part: v.optional(v.nullable(v.object(uses))) })),
  }),
);

/** Events that a closing page has left for the next one to enter. Earlier releases stored no terms with them. */
export const unsavedSchema = v.array(
  v.object({
    ...uses,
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
