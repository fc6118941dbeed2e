import { databaseOf, openEngine, readConfig, restore, restoreHelper } from '@hushrec/aggregator';

export async function run(folder: string, file: string, { laterRuns }: { laterRuns: boolean }): Promise<void> {
  const config = await readConfig(folder);
  const engine = await openEngine(databaseOf(folder, config));
  const noLaterRuns = !laterRuns;
  const restoring =
    config.role === 'helper'
      ? restoreHelper(file, { folder, engine, noLaterRuns, warn: console.error })
      : restore(file, engine, noLaterRuns);
  await restoring.finally(() => engine.db.destroy());
  console.log('Restored. If a run was under way when the backup was made, it has been ended and charged in full.');
  if (config.role === 'helper') console.log("The helper has a new ledger, which the leader's next run will use.");
  if (laterRuns)
    console.log(
      `More may have been spent after the backup was made, so the budget counts as spent for ${config.budget.periodDays} days.`,
    );
}
