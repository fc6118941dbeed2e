import { roundedUp } from '@hushrec/shared/math';
import type { Overview } from '../http/overview-schema.js';

type Facts = Pick<Overview, 'budget' | 'live' | 'role' | 'trust'>;

export function budgetHeadline({ budget: { spent, left, perReport, history }, role }: Facts): string {
  const past = history ? `; ε ${roundedUp(history.epsilon, 3)} for the history file` : '';
  if (perReport) return `ε ${roundedUp(spent, 3)} for the most expensive report${past}`;
  const scope = role === 'helper' ? ' for scheduled plans' : '';
  return `ε ${roundedUp(spent, 3)} spent, ${Math.floor(left * 100) / 100} left${scope}${past}`;
}

/** Whose spending the figure is, and everything that it leaves out. */
export function budgetDetail(facts: Facts): string {
  const { hasGuests, unreleased, afterRun, onDevicesOnly, extraLocalReports, history, epsilon } = facts.budget;
  return [
    ...scopeOf(facts),
    hasGuests &&
      'A guest has no account, so each of their reports counts by itself here, and only their device limits the total.',
    unreleased &&
      `ε ${roundedUp(unreleased, 3)} of this is for the open round. Under local trust a round counts as soon as it opens, because a report costs privacy when it leaves the device.`,
    leftOf(facts),
    afterRun &&
      `The current run began under an earlier budget and keeps its plan, so spending will rise to ε ${roundedUp(afterRun, 3)}.`,
    onDevicesOnly &&
      `Scheduled rounds cost up to ε ${roundedUp(onDevicesOnly, 3)} more in this period. Only the devices that reported in those rounds keep track of that cost.`,
    history &&
      `The history file cost each user id in it ε ${roundedUp(history.epsilon, 3)} once, on top of this budget. For a visitor whose reports also spend ε ${epsilon}, the combined cost is ε ${roundedUp(history.combinedEpsilon, 3)}, with δ ${history.delta}.`,
    extraLocalReports &&
      `Some local reports were refused because their account had already reported or spent its budget: ${extraLocalReports.toLocaleString()} so far, including retries. The model and this figure leave them out. But the server did receive them, so each distinct report cost its visitor extra privacy.`,
  ]
    .filter(Boolean)
    .join(' ');
}

function scopeOf({ budget: { epsilon, delta, periodDays, perReport, perDevice }, live, role, trust }: Facts): string[] {
  const limit = (who: string): string =>
    `The budget is ε ${epsilon} for each ${who} in any ${periodDays} days, with δ ${delta}.`;
  if (perReport) {
    return [
      `The limit is ε ${epsilon} for one report, with δ ${delta}.`,
      "Enrolment is open, so only the app's own policy limits what a device spends.",
    ];
  }
  if (role === 'helper')
    return [
      limit('visitor'),
      'The amount spent leaves out live rounds, because the devices and the leader limit those.',
    ];
  if (live)
    return [
      limit('account'),
      'The figure is for the account that has spent the most. A device may show more, because it also charges for reports that were lost or late.',
    ];
  return [
    perDevice
      ? `${limit('device')} Enrolment is open, so each of a visitor's devices can spend that much.`
      : limit('account'),
    trust === 'local'
      ? 'The figure is the most that a visitor can have spent by reporting in every round.'
      : 'A round counts here once it is released, but a device charges itself as soon as it reports. Epsilon grows more slowly with each round, so the first rounds look the most expensive.',
  ];
}

/** Why `left` is not what a reader would work out from the other figures. */
function leftOf({ budget: { epsilon, spent, left, liveRounds, perReport } }: Facts): string | undefined {
  if (liveRounds)
    return `Live rounds in the period: ${liveRounds}. Each of them reduces the budget for scheduled runs, as if one visitor had reported in it at full weight.`;
  return left === 0 && spent < epsilon && !perReport
    ? 'No budget is left until the charges made under the earlier trust mode have expired.'
    : undefined;
}
