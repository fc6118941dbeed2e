import { databaseOf, openEngine, readConfig, recoverHelper } from '@hushrec/aggregator';
import { InputError } from '@hushrec/shared/errors';

export async function run(folder: string, { laterRuns }: { laterRuns: boolean }): Promise<void> {
  const config = await readConfig(folder);
  if (config.role !== 'helper')
    throw new InputError(
      `${folder} is not a helper's folder. To bring back a leader's database, use "hushrec restore".`,
    );
  const engine = await openEngine(databaseOf(folder, config));
  await recoverHelper({ folder, engine, noLaterRuns: !laterRuns, warn: console.error }).finally(() =>
    engine.db.destroy(),
  );
  console.log("The helper has a new ledger. The leader's open run is lost, and its next run will use the new ledger.");
  if (laterRuns)
    console.log(
      `The database may be missing some runs, so the budget for scheduled runs counts as spent for ${config.budget.periodDays} days.`,
    );
  console.log(`Next: hushrec serve ${folder}`);
}
