const STATUS_OF = {
  malformed: 400,
  'cannot-open': 400,
  'out-of-bounds': 400,
  'not-found': 404,
  'round-closed': 409,
  'too-large': 413,
  'wrong-type': 415,
  internal: 500,
} as const;

export type Cause = keyof typeof STATUS_OF;

/** A request that changed nothing, and why. The detail never quotes a report's content. */
export class Refusal extends Error {
  readonly status: number;

  constructor(
    readonly code: Cause,
    detail: string,
  ) {
    super(detail);
    this.status = STATUS_OF[code];
  }
}
