import { roundedUp } from '@hushrec/shared/math';
import type { Overview } from '../http/overview-schema.js';

type Facts = Pick<Overview, 'budget' | 'live' | 'role' | 'trust'>;

export function budgetHeadline({ budget: { spent, left, perReport, history }, role }: Facts): string {
  const past = history ? `; ε ${roundedUp(history.epsilon, 3)} for the history file` : '';
  if (perReport) return `ε ${roundedUp(spent, 3)} for the dearest report${past}`;
  const scope = role === 'helper' ? ' for scheduled plans' : '';
  return `ε ${roundedUp(spent, 3)} spent, ${Math.floor(left * 100) / 100} left${scope}${past}`;
}

/** Whose spending the figure is, and everything that it leaves out. */
export function budgetDetail(facts: Facts): string {
  const { unreleased, afterRun, onDevicesOnly, extraLocalReports, history, epsilon } = facts.budget;
  return [
    ...scopeOf(facts),
    unreleased &&
      `ε ${roundedUp(unreleased, 3)} of it is the open round, which counts from its opening: a local report costs its user when it leaves the device.`,
    leftOf(facts),
    afterRun &&
      `The run under way began under an earlier budget and keeps its plan, which takes this to ε ${roundedUp(afterRun, 3)}.`,
    onDevicesOnly &&
      `Scheduled rounds cost up to ε ${roundedUp(onDevicesOnly, 3)} more in this period, which only the devices that answered them keep count of.`,
    history &&
      `The history file cost each user id in it ε ${roundedUp(history.epsilon, 3)} once, apart from this budget. With reports that spend ε ${epsilon}, that comes to ε ${roundedUp(history.combinedEpsilon, 3)}, with δ ${history.delta}.`,
    extraLocalReports &&
      `Local reports that arrived after their account had answered or spent its budget: ${extraLocalReports.toLocaleString()} so far, retries included. They are in no model and not in this figure, but the server has had them, so each cost its user that report's ε again.`,
  ]
    .filter(Boolean)
    .join(' ');
}

function scopeOf({ budget: { epsilon, delta, periodDays, perReport, perDevice }, live, role, trust }: Facts): string[] {
  const limit = (who: string): string => `Of ε ${epsilon} for each ${who} in any ${periodDays} days, with δ ${delta}.`;
  if (perReport) {
    return [
      `Of ε ${epsilon} for one report, with δ ${delta}.`,
      "Enrolment is open, so only the app's own policy limits what a device spends.",
    ];
  }
  if (role === 'helper')
    return [limit('user'), "Live rounds are not in what is spent: devices and the leader limit a period's reports."];
  if (live)
    return [
      limit('account'),
      'This is the account whose counted reports cost the most. Devices also charge themselves for reports that are lost or late.',
    ];
  return [
    perDevice
      ? `${limit('device')} Enrolment is open, so each of a user's devices can spend as much.`
      : limit('account'),
    trust === 'local'
      ? 'This is the most that answering every round can have cost.'
      : 'A round counts once it is released; a device charges itself sooner, when it answers. Gaussian releases cost less together than their sum, so the first rounds look the dearest.',
  ];
}

/** Why `left` is not what a reader would work out from the other figures. */
function leftOf({ budget: { epsilon, spent, left, liveRounds, perReport } }: Facts): string | undefined {
  if (liveRounds)
    return `Live rounds in the period: ${liveRounds}. Each counts against scheduled plans as if one user had answered it at full weight.`;
  return left === 0 && spent < epsilon && !perReport
    ? 'Charges made under the earlier trust mode leave nothing until they lapse.'
    : undefined;
}
