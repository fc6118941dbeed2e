/** A problem with what the user supplied. Its message names the cause and the remedy, so it is shown without a stack. */
export class InputError extends Error {
  override readonly name = 'InputError';
}
