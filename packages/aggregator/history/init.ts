import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { InputError } from '@hushrec/shared/errors';
import { Selector } from '../catalogue/selection.js';
import { prepareModel } from '../rounds/publishing.js';
import { catalogueBytes } from '../rounds/stored.js';
import { leaderSchema } from '../setup/config.js';
import { validated } from '../setup/files.js';
import { FILES, firstPlan, initFolder, requireUnused } from '../setup/folder.js';
import { HISTORY_FILE, writeHistoryModel } from './file.js';
import { learnHistory } from './learn.js';
import type { PastEvent } from './person.js';

/** `initFolder` for a live deployment whose model starts from these people's events. It writes all or nothing. */
export async function initFolderFromHistory(
  histories: PastEvent[][],
  ...details: Parameters<typeof initFolder>
): ReturnType<typeof initFolder> {
  const [folder, input, items] = details;
  const settings = validated(leaderSchema, input, 'the settings');
  // Learning takes a while, so what can be refused without it is refused first.
  requireUnused(folder);
  firstPlan(settings, items);
  const learned = learnHistory(settings, items, histories);
  // Throws now if the server could not open its first round from this model.
  const held = new Selector(settings).select(items);
  prepareModel({ settings, catalogue: catalogueBytes(held), model: learned.model, next: { seed: '', createdAt: 0 } });
  const made = await initFolder(...details);
  await writeHistoryModel(folder, learned).catch(async (error: NodeJS.ErrnoException) => {
    // Left as it is, the folder would serve as a deployment that knows nothing.
    for (const name of Object.values(FILES)) await rm(join(folder, name), { force: true });
    throw new InputError(`Cannot write ${join(folder, HISTORY_FILE)} (${error.code}). Make room, and run init again.`);
  });
  return made;
}
