import { InputError } from '../../packages/shared/errors.js';
import type { Mechanism, Trust } from '../../packages/shared/privacy/terms.js';
import { makePlan } from '../../packages/shared/protocol/make-plan.js';
import type { RecipeName } from '../../packages/shared/recipes/recipe.js';
import type { Dataset } from '../data/dataset.js';
import type { Job } from '../jobs/job.js';
import type { Settings } from '../settings.js';

const MAX_RUNS = 10_000;

export interface Grid extends Omit<Settings, 'epsilon' | 'trust' | 'recipe' | 'mechanism'> {
  epsilon: number[];
  trust: Trust[];
  recipe: RecipeName[];
  mechanism?: Mechanism[];
  repeats: number;
}

/** Every distinct job of the grid, and a sentence for each kind that cannot run. */
export function jobsOf(grid: Grid, populations: Dataset[]): { jobs: Job[]; skipped: string[] } {
  const methods = methodsOf(grid);
  const runs = methods.length * populations.length * grid.repeats;
  if (runs > MAX_RUNS)
    throw new InputError(`The grid has ${runs} runs, and the limit is ${MAX_RUNS}. Shorten a list or lower --repeats.`);
  const skipped = new Set<string>();
  const jobs = populations.flatMap(({ userIds: { length: users }, feedback, scale, catalogue }): Job[] => {
    const possible = methods.filter((method) => {
      try {
        return makePlan({ ...method, feedback, scale, users: users * grid.participation }, catalogue, '');
      } catch (error) {
        if (!(error instanceof InputError)) throw error;
        skipped.add(`Left out ${method.recipe} under ${method.trust}: ${error.message}`);
        return false;
      }
    });
    const seeds = Array.from({ length: grid.repeats }, (_, repeat) => grid.seed + repeat);
    return [
      { users, seed: grid.seed },
      ...seeds.flatMap((seed) => possible.map((method) => ({ users, seed, settings: { ...method, seed } }))),
    ];
  });
  if (jobs.length === populations.length) throw new InputError([...skipped].join('\n'));
  return { jobs, skipped: [...skipped] };
}

/** A list is crossed only with the trust modes that it applies to. */
function methodsOf(grid: Grid): Settings[] {
  const { delta, projection, participation, transport, seed } = grid;
  if (!grid.trust.includes('local') && (grid.mechanism ?? grid.centralEpsilon) !== undefined) {
    throw new InputError('--mechanism and --central-epsilon apply to local trust only. Add local to --trust.');
  }
  return grid.trust.flatMap((trust) => {
    const local = trust === 'local';
    const shared = {
      trust,
      delta,
      projection,
      participation,
      transport,
      seed,
      centralEpsilon: local ? grid.centralEpsilon : undefined,
    };
    return grid.recipe.flatMap((recipe) =>
      ((local && grid.mechanism) || [undefined]).flatMap((mechanism) =>
        (trust === 'none' ? [Infinity] : grid.epsilon).map((epsilon) => ({ ...shared, recipe, mechanism, epsilon })),
      ),
    );
  });
}
