import { DAY_MILLISECONDS } from '@hushrec/shared/privacy';
import type { Health, Problem } from './health-schema.js';

/** Fewer requests than this in a day, or than this part of the day's weight, are an office or a mobile carrier. */
const MANY_TURNED_AWAY = { count: 50, part: 0.2 };
/** A surge is this many times the busiest earlier day, and this many full reports more. A first day may be only a part of one. */
const SURGE = { times: 2, more: 50, earlierDays: 2 };

const REMEDIES = {
  address:
    'Their reports were left out, so a flood from a few addresses needs no action. Behind a proxy, check proxyHops with "hushrec doctor DIR --url URL". If many real visitors share addresses, raise guests.perAddress and guests.perNetwork.',
  share: 'If most of your real visitors are guests, raise guests.share. Otherwise look at the trending items.',
  weight:
    'If nothing explains the visitors, look at the trending items, since someone with many addresses can steer them. Block those addresses at your proxy, or set enrolment to "token".',
};

/** From declared weights and counts of requests alone. */
export function guestSurges({ now, guests }: Pick<Health, 'now' | 'guests'>): Problem[] {
  if (!guests) return [];
  const { days, turnedAway } = guests;
  const recent = days.filter(({ from }) => from > now - 2 * DAY_MILLISECONDS);
  const weight = Math.max(0, ...recent.map((day) => day.guests + day.accounts));
  const many = Math.max(MANY_TURNED_AWAY.count, MANY_TURNED_AWAY.part * weight);
  const surge = recent.map((day) => surgeOn(day, days)).findLast((what) => what !== undefined);
  const found = {
    weight: surge,
    address:
      turnedAway.address >= many &&
      `Guests were turned away ${turnedAway.address} times in the last day, because their address or network had reached its cap.`,
    share:
      turnedAway.share >= many &&
      `Guests were turned away ${turnedAway.share} times in the last day, because they had reached their share beside accounts.`,
  };
  return (['weight', 'address', 'share'] as const).flatMap((cause): Problem[] => {
    const what = found[cause];
    return what ? [{ kind: 'guest-surge', what, remedy: REMEDIES[cause] }] : [];
  });
}

type Day = NonNullable<Health['guests']>['days'][number];

function surgeOn({ from, guests }: Day, days: Day[]): string | undefined {
  const earlier = days.filter((day) => day.from < from).map((day) => day.guests);
  const busiest = Math.max(...earlier);
  if (earlier.length < SURGE.earlierDays || guests < Math.max(SURGE.times * busiest, busiest + SURGE.more))
    return undefined;
  return `Guests added the weight of ${Math.round(guests)} full reports on ${new Date(from).toISOString().slice(0, 10)}. On the days before, they added at most ${Math.round(busiest)}.`;
}
