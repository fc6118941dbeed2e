import { InputError } from '@hushrec/shared/errors';
import { MARKER } from './marker.js';

const CAUSES = {
  empty: `The database is missing or empty, but this helper has used a database before.`,
  another: `The database holds another ledger, not the ledger that this helper has used.`,
  behind: 'The database is in an earlier state than this helper has seen.',
  moved: 'The database is a copy, or has been moved, restored or failed over.',
  'marker-copied': `The folder is a copy, or its ${MARKER} has been put back from one.`,
  'marker-missing': `The folder's ${MARKER} is missing, so the database may be out of date.`,
  'marker-damaged': `The folder's ${MARKER} cannot be read, so the database may be out of date.`,
};

export type LedgerFault = keyof typeof CAUSES;

export function ledgerError(fault: LedgerFault, folder: string): InputError {
  return new InputError(
    `${CAUSES[fault]} The helper could release a round twice, so it does not serve. If its original folder and database are intact, use those. Otherwise start a new ledger: hushrec recover ${folder}`,
  );
}
