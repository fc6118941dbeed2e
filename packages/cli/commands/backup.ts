import { existsSync } from 'node:fs';
import { backUp, databaseOf, FILES, openEngine, readConfig } from '@hushrec/aggregator';
import { InputError } from '@hushrec/shared/errors';

export async function run(folder: string, file: string): Promise<void> {
  const config = await readConfig(folder);
  const location = databaseOf(folder, config);
  if (!config.database && !existsSync(location))
    throw new InputError(`${location} does not exist. There is nothing to back up until "hushrec serve" has run.`);
  const engine = await openEngine(location);
  await backUp(engine, file).finally(() => engine.db.destroy());
  console.log(`Wrote ${file}. The backup contains no keys, so keep a safe copy of ${FILES.keys} as well.`);
}
