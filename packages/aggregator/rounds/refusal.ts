const STATUS_OF = {
  malformed: 400,
  'cannot-open': 400,
  'out-of-bounds': 400,
  'proof-missing': 400,
  unauthorised: 401,
  'origin-not-allowed': 403,
  'not-found': 404,
  'round-closed': 409,
  'account-answered': 409,
  'account-spent': 409,
  'address-spent': 409,
  'guests-spent': 409,
  'bad-revision': 409,
  'cannot-start': 409,
  'cannot-edit': 409,
  'helper-refused': 409,
  'too-large': 413,
  'wrong-type': 415,
  'rate-limited': 429,
  'too-many-sockets': 429,
  busy: 429,
  // Not 408, which the released SDKs take for a final refusal.
  'too-slow': 429,
  unavailable: 503,
} as const;

export type Cause = keyof typeof STATUS_OF;
export const CAUSES = Object.keys(STATUS_OF) as Cause[];

/** A request that changed nothing, and why. The detail never quotes a report's content. */
export class Refusal extends Error {
  readonly status: number;

  constructor(
    readonly code: Cause,
    detail: string,
    /** The cause that the operator is shown, where released clients expect a broader code. */
    readonly counted: Cause | 'wrong-admin-secret' = code,
  ) {
    super(detail);
    this.status = STATUS_OF[code];
  }
}

export function isHelperRefusal(error: unknown): error is Refusal {
  return error instanceof Refusal && error.code === 'helper-refused';
}

/** Begins a refusal that a helper has sent, and so the note of the run that it ended. */
export const HELPER_REFUSED = 'The helper refused.';

/** The note of a live round that gave way to one with other settings, shelves or room. That is no failure. */
export const SETTINGS_CHANGED = 'The settings changed.';
