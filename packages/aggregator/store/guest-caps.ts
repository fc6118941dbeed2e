import { FULL_WEIGHT } from '@hushrec/shared/privacy';

// How much weight guests may add in a day. It all follows from addresses and declared weights, never from contents.

/** Weights are in full reports. */
export interface GuestCaps {
  perAddress: number;
  perNetwork: number;
  /** The guests' largest part of a day's weight, where accounts bring `minAccountWeight` in a day. */
  share: number;
  minAccountWeight: number;
}

export const DEFAULT_GUEST_CAPS: GuestCaps = {
  // A household, or a few colleagues. It is 2% of a site that has only just enough visitors to learn from.
  perAddress: 5,
  // Neighbouring addresses are cheap to rent together, so they count for little more than one.
  perNetwork: 10,
  share: 0.5,
  // With less, accounts are a few staff or regulars, and holding guests to their weight would stop the learning.
  minAccountWeight: 50,
};

/** A lighter report counts as this much, so that the caps bound the number of reports and of stored rows too. */
export const LEAST_COUNTED_WEIGHT = FULL_WEIGHT / 4;

/** Where a guest's request comes from. */
export interface Source {
  address: string;
  network: string;
}

export type GuestRefusal = 'address-spent' | 'guests-spent';

/** What has been added in the day, as it bears on one guest. `accounts` is the greater of that day's and the last's. */
export type Added = Record<keyof Source | 'guests' | 'accounts', number>;

export function countedWeight(weight: number): number {
  return Math.max(weight, LEAST_COUNTED_WEIGHT);
}

/** The cap that a guest's new report of this weight would pass, if any. */
export function guestRefusal(caps: GuestCaps, added: Added, weight: number): GuestRefusal | undefined {
  const passes = (sum: number, cap: number): boolean => sum + countedWeight(weight) > cap * FULL_WEIGHT;
  if (passes(added.address, caps.perAddress) || passes(added.network, caps.perNetwork)) return 'address-spent';
  const guests = added.guests + weight;
  const hasAccounts = added.accounts >= caps.minAccountWeight * FULL_WEIGHT;
  return hasAccounts && guests > caps.share * (guests + added.accounts) ? 'guests-spent' : undefined;
}
