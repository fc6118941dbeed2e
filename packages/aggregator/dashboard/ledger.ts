import { roundedUp } from '@hushrec/shared/math';
import type { Overview } from '../http/overview-schema.js';
import type { Child } from './dom.js';
import { count, when } from './format.js';
import { hint, table } from './parts.js';

type Entry = Overview['ledger'][number];

export function ledgerOf({ ledger, runs }: Overview): Child[] {
  if (ledger.length === 0) return [hint('Nothing has been released yet.')];
  const isLive = (entry: Entry): boolean => runs.some(({ run, live }) => live && run === entry.run);
  const rows = ledger.map((entry) => [
    entry.history
      ? 'History file'
      : isLive(entry)
        ? `Round ${entry.run}`
        : `Run ${entry.run}, round ${entry.round + 1}`,
    `${entry.history ? 'about ' : ''}${count(entry.reports)}`,
    isLive(entry)
      ? liveCost(entry)
      : `ε ${roundedUp(entry.runEpsilon, 3)}${entry.history ? '' : ' for the run so far'}`,
    when(entry.releasedAt),
  ]);
  return [
    ledger.some(isLive) &&
      hint(
        'The costs of live rounds do not add up, since a visitor pays only for their own reports, each by its weight.',
      ),
    table(['Release', 'Reports', 'Cost to one visitor', 'Last released'], rows),
  ];
}

/** Only a leader knows the weights. The cost at full weight would be the whole budget on every row. */
function liveCost({ spent }: Entry): string {
  return spent === undefined ? 'by weight' : spent > 0 ? `at most ε ${roundedUp(spent, 3)}` : 'none in this period';
}
