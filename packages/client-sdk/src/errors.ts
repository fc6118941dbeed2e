export type ErrorCode =
  // The app's own call.
  | 'invalid-input'
  | 'closed'
  | 'aborted'
  // The device.
  | 'no-randomness'
  | 'no-storage'
  | 'storage-full'
  | 'storage-blocked'
  | 'storage-corrupt'
  | 'storage-newer'
  // The way to the server.
  | 'network'
  | 'unauthorised'
  | 'report-refused'
  // What the server asked or sent, refused by the device's policy.
  | 'weaker-trust'
  | 'epsilon-too-large'
  | 'budget-spent'
  | 'replayed-round'
  | 'untrusted-key'
  | 'bad-signature'
  | 'bad-plan'
  | 'bad-model';

/** Every failure that the SDK reports. Branch on `code`; the message says what to do about it. */
export class HushrecError extends Error {
  override readonly name = 'HushrecError';

  constructor(
    readonly code: ErrorCode,
    message: string,
    cause?: unknown,
  ) {
    super(message, cause === undefined ? undefined : { cause });
  }
}

export function asError(cause: unknown, code: ErrorCode, advice: string): HushrecError {
  if (cause instanceof HushrecError) return cause;
  return new HushrecError(code, `${advice} (${(cause as Error | undefined)?.message ?? cause})`, cause);
}
