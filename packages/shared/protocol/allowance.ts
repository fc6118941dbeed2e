import * as v from 'valibot';
import { FULL_WEIGHT } from '../privacy/grid-sizes.js';
import { whole } from '../encoding/schemas.js';

export const allowanceSchema = v.object({
  /** The heaviest report that the account's ledger would take in the open round. */
  heaviest: whole(0, FULL_WEIGHT),
  /** The account's reports within the period, from all its devices. */
  reports: whole(0),
  /** Whether one of them is in the open round. */
  answered: v.boolean(),
  /** Only with `?report=ID`: the latest revision of that live report which the server has accepted, or null for none. */
  revision: v.optional(v.nullable(whole(0))),
});

/** The answer to `GET /v1/budget`. It is not signed, since it cannot make a device spend more than its own ledger allows. */
export type Allowance = v.InferOutput<typeof allowanceSchema>;
