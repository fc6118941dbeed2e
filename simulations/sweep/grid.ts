import type { Dataset } from '@hushrec/data';
import { InputError } from '@hushrec/shared/errors';
import type { Mechanism, Trust } from '@hushrec/shared/privacy';
import { makePlan } from '@hushrec/shared/protocol';
import type { RecipeName } from '@hushrec/shared/training';
import type { Job } from '../jobs/job.js';
import type { Settings } from '../settings.js';

export const MAX_RUNS = 10_000;

export interface Grid extends Omit<Settings, 'epsilon' | 'trust' | 'recipe' | 'mechanism'> {
  epsilon: number[];
  trust: Trust[];
  recipe: RecipeName[];
  mechanism?: Mechanism[];
  repeats: number;
}

/** Every distinct job of the grid, and a sentence for each kind that cannot run. */
export async function jobsOf(grid: Grid, populations: Dataset[]): Promise<{ jobs: Job[]; skipped: string[] }> {
  const methods = methodsOf(grid);
  const runs = methods.length * populations.length * grid.repeats;
  if (runs > MAX_RUNS)
    throw new InputError(
      `The sweep has ${runs} runs, and the limit is ${MAX_RUNS}. Shorten a list or lower --repeats.`,
    );
  const skipped = new Set<string>();
  const jobs: Job[] = [];
  for (const dataset of populations) {
    const users = dataset.userIds.length;
    const possible: Settings[] = [];
    for (const method of methods) {
      try {
        await tryOut(method, dataset);
        possible.push(method);
      } catch (error) {
        if (!(error instanceof InputError)) throw error;
        skipped.add(`Left out ${method.recipe} under ${method.trust}: ${error.message}`);
      }
    }
    const seeds = Array.from({ length: grid.repeats }, (_, repeat) => grid.seed + repeat);
    jobs.push(
      { users, seed: grid.seed },
      ...seeds.flatMap((seed) => possible.map((method) => ({ users, seed, settings: { ...method, seed } }))),
    );
  }
  if (jobs.length === populations.length) throw new InputError([...skipped].join('\n'));
  return { jobs, skipped: [...skipped] };
}

/** Throws what the run would throw at its start. */
async function tryOut(method: Settings, { userIds, feedback, scale, catalogue, timeline }: Dataset): Promise<void> {
  if (timeline) {
    const { openDeployment } = await import('../replay/replay.js');
    await (await openDeployment(method, { feedback, scale }, 0, catalogue.slice(0, 1))).close();
  } else makePlan({ ...method, feedback, scale, users: userIds.length * method.participation }, catalogue, '');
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
