import { HISTORY_FILE, type initFolder, initFolderFromHistory } from '@hushrec/aggregator';
import { loadPast, type Publication } from '@hushrec/data';
import type { CatalogueItem } from '@hushrec/shared/catalogue';
import { InputError } from '@hushrec/shared/errors';
import type { Feedback, Scale } from '@hushrec/shared/parameters';
import { printable } from '@hushrec/simulator';
import { readSource } from '../items-source.js';
import type { ItemsFlags } from './catalogue.js';

export interface HistoryFlags {
  history?: string;
}

type Flags = HistoryFlags & ItemsFlags & { role: string; users?: number; feedback: Feedback; scale?: Scale };

export function checkHistoryFlags({ history, role, users }: Flags): void {
  if (history === undefined) return;
  if (role === 'helper')
    throw new InputError(
      'A helper has no model, so it cannot use --history. Give that flag when you create the leader.',
    );
  if (users !== undefined) {
    throw new InputError(
      '--history needs a live deployment, since a scheduled run starts from nothing. Leave out --users or --history.',
    );
  }
}

/** With --history: the catalogue, and an `initFolder` that also learns from the file. */
export async function readHistory(
  flags: Flags,
): Promise<{ items: CatalogueItem[]; publication: Publication; initFolder: typeof initFolder } | undefined> {
  const data = flags.history;
  if (data === undefined) return undefined;
  const { catalogue, publication, people, userColumn, notes } = await readSource(flags.items, (items) =>
    loadPast({ ...flags, items, data }),
  );
  for (const note of notes) console.error(printable(note));
  return {
    items: catalogue,
    publication,
    async initFolder(...details) {
      const made = await initFolderFromHistory(people, ...details);
      const { epsilon, delta } = made.config;
      console.log(
        printable(
          `Wrote the starting model to ${HISTORY_FILE}. The unit of privacy is one id in ${JSON.stringify(userColumn)}, so all the rows with one id are protected together as one person. Training cost each id epsilon ${epsilon}, with delta ${delta}, in addition to what devices will spend on reports.`,
        ),
      );
      return made;
    },
  };
}
