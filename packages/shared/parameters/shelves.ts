import * as v from 'valibot';
import { between, listOf, textOf } from '../encoding/schemas.js';

/** Each shelf and each arm takes cells in every report, and experiments that run together divide one share of the budget. */
export const SHELF_LIMITS = { shelves: 16, experiments: 3, arms: 4, nameLength: 64 };
/** What an experiment can be decided by. */
export const GOALS = ['clickRate', 'conversion', 'value'] as const;

const name = textOf(SHELF_LIMITS.nameLength);

const countedSchema = v.object({
  name,
  /** The most value that one visit, or in an experiment one visitor, counts for. */
  valueCap: between(Number.MIN_VALUE, 1e12),
  experiment: v.optional(v.object({ id: name, arms: listOf(name, 2, SHELF_LIMITS.arms), goal: v.picklist(GOALS) })),
});

export const shelvesSchema = listOf(countedSchema, 1, SHELF_LIMITS.shelves);

/** A shelf that the open round counts. */
export type CountedShelf = v.InferOutput<typeof countedSchema>;
export type Goal = (typeof GOALS)[number];
