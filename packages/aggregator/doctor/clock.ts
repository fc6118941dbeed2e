import { InputError } from '@hushrec/shared/errors';

/** As much as tokens allow. */
const TOLERANCE_SECONDS = 30;

export function compareClock(whose: string, aheadMilliseconds: number): string {
  const seconds = Math.round(Math.abs(aheadMilliseconds) / 1000);
  if (seconds <= TOLERANCE_SECONDS) return `The clock of ${whose} is within ${TOLERANCE_SECONDS} s of this machine's.`;
  throw new InputError(
    `The clock of ${whose} is ${seconds} s ${aheadMilliseconds > 0 ? 'ahead of' : 'behind'} this machine's. Tokens and budgets depend on the time, so run NTP on both machines.`,
  );
}
