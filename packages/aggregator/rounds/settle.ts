import { chargeOf } from '../../shared/privacy/guarantee.js';
import type { Random } from '../../shared/privacy/random.js';
import { addNoise, estimatesFrom, isPlausible } from '../../shared/privacy/release.js';
import { totalOf, type PartialSum } from '../../shared/privacy/tally.js';
import { digest } from '../../shared/protocol/crypto.js';
import { decodeModel, encodeModel } from '../../shared/protocol/model-file.js';
import { pack, unpack } from '../../shared/protocol/packing.js';
import type { Plan } from '../../shared/protocol/plan.js';
import type { Model } from '../../shared/recipes/model.js';
import type { Progress, Recipe, RecipeName, Run } from '../../shared/recipes/recipe.js';
import { RECIPES } from '../../shared/recipes/registry.js';
import type { CatalogueItem } from '../../shared/recipes/task.js';
import { unproject } from '../../shared/recipes/unproject.js';
import { native } from '../native-crypto.js';
import type { StoredModel } from '../store/models.js';
import type { Settlement, StoredProgress } from '../store/runs.js';

export interface FrozenRound {
  plan: Plan;
  round: number;
  sums: PartialSum[];
  /** As stored: JSON. Bytes cross to another thread at once, where a million objects would hold up requests. */
  catalogue: Uint8Array;
  model: Uint8Array;
  memory: Uint8Array;
}

export function firstProgress(plan: Plan, catalogue: CatalogueItem[]): StoredProgress {
  return stored(recipeOf(plan).start(runOf(plan, catalogue)), 0);
}

/** Adds the noise and updates the model. Nothing computed here may be shown until the settlement is committed. */
export function settle(frozen: FrozenRound, random: Random): Settlement {
  const { plan, round } = frozen;
  const terms = plan.rounds[round];
  const { tally, reports } = totalOf(plan.trust, terms, frozen.sums);
  const noisy = addNoise(plan.trust, terms, tally, random);
  const released = { once: plan.once, charge: chargeOf(plan.trust, terms), reports, noisy };
  try {
    // Shares hide a contribution's norm, so this is the first point at which a wrong one can show.
    if (plan.trust === 'split' && !isPlausible(plan.trust, terms, noisy, reports)) {
      throw new Error(
        'Its sum is larger than honest devices could have made it: a device or the helper sent a bad share.',
      );
    }
    const before = { model: decodeModel(frozen.model), memory: unpack(frozen.memory) };
    const estimates = estimatesFrom(plan.trust, terms, noisy, reports).map((estimate, index) =>
      unproject(estimate, terms.queries[index], plan.seed),
    );
    const after = recipeOf(plan).update(runOf(plan, catalogueFrom(frozen.catalogue)), before, round, estimates);
    return { ...released, next: { ...stored(after, round + 1), last: round === plan.rounds.length - 1 } };
  } catch (error) {
    // Trying again with new noise would be a second release, so the round is charged and the run ends.
    return { ...released, next: { failure: `Round ${round + 1} gave no usable model. ${(error as Error).message}` } };
  }
}

function stored({ model, published, memory, quality }: Progress<object>, rounds: number): StoredProgress {
  return {
    model: storedModel({ ...model, rounds }),
    published: published && storedModel({ ...published, rounds }),
    memory: pack(memory),
    quality,
  };
}

function storedModel(model: Model): StoredModel {
  const bytes = encodeModel(model);
  // Throws on anything that a device would refuse, such as a number that is not finite.
  decodeModel(bytes);
  return { digest: digest(bytes, native), bytes };
}

let parsed: { bytes: Uint8Array; catalogue: CatalogueItem[] } | undefined;

/** A large catalogue is slow to parse, so it is kept between rounds. */
function catalogueFrom(bytes: Uint8Array): CatalogueItem[] {
  if (!parsed || Buffer.compare(parsed.bytes, bytes) !== 0)
    parsed = { bytes, catalogue: JSON.parse(new TextDecoder().decode(bytes)) };
  return parsed.catalogue;
}

function recipeOf(plan: Plan): Recipe<object> {
  return RECIPES[plan.recipe as RecipeName];
}

function runOf({ task, rounds, seed }: Plan, catalogue: CatalogueItem[]): Run {
  return { task, rounds, seed, catalogue };
}
