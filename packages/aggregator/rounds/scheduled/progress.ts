import type { CatalogueItem } from '@hushrec/shared/catalogue';
import { fromStoredScheduledMemory, toStoredScheduledMemory } from '@hushrec/shared/compat';
import { pack, unpack } from '@hushrec/shared/encoding';
import type { Model } from '@hushrec/shared/parameters';
import type { Estimate } from '@hushrec/shared/privacy';
import type { Plan } from '@hushrec/shared/protocol';
import { outlineOf } from '@hushrec/shared/queries';
import { type Progress, type Recipe, type RecipeName, RECIPES, type Run } from '@hushrec/shared/training';
import type { StoredProgress } from '../../store/runs.js';
import { catalogueFrom, type FrozenRound, storedModel } from '../stored.js';

// A scheduled plan's recipe between stored bytes and stored bytes.

export function firstProgress(plan: Plan, catalogue: CatalogueItem[]): StoredProgress {
  return stored(recipeOf(plan).start(runOf(plan, catalogue)), 0);
}

/** The model and memory after a release. Throws if they could not be gone on from. */
export function learnScheduled(
  { plan, round, catalogue, memory }: Omit<FrozenRound, 'sums'>,
  model: Model,
  estimates: Estimate[],
): StoredProgress {
  const before = { model, memory: fromStoredScheduledMemory(unpack(memory)) };
  return stored(recipeOf(plan).update(runOf(plan, catalogueFrom(catalogue)), before, round, estimates), round + 1);
}

function stored({ model, published, memory, quality }: Progress<object>, rounds: number): StoredProgress {
  return {
    model: storedModel({ ...model, rounds }),
    published: published && storedModel({ ...published, rounds }),
    memory: pack(toStoredScheduledMemory(memory)),
    quality,
  };
}

function recipeOf(plan: Plan): Recipe<object> {
  return RECIPES[plan.recipe as RecipeName];
}

function runOf({ task, rounds, seed }: Plan, catalogue: CatalogueItem[]): Run {
  return { task, rounds: rounds.map(outlineOf), seed, catalogue };
}
