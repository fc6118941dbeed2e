import { roundedUp } from '@hushrec/shared/math';
import type { Overview } from '../http/overview-schema.js';
import type { Child } from './dom.js';
import { count, when } from './format.js';
import { hint, table } from './parts.js';

/** A live round has no one cost, since each report pays for its own weight. So only other entries show an epsilon. */
export function ledgerOf({ ledger, runs }: Overview): Child[] {
  if (ledger.length === 0) return [hint('Nothing has been released yet.')];
  const isLive = (entry: Overview['ledger'][number]): boolean =>
    runs.some(({ run, live }) => live && run === entry.run);
  const hasCosts = !ledger.every(isLive);
  const rows = ledger.map((entry) => [
    entry.history
      ? 'History file'
      : isLive(entry)
        ? `Round ${entry.run}`
        : `Run ${entry.run}, round ${entry.round + 1}`,
    `${entry.history ? 'about ' : ''}${count(entry.reports)}`,
    ...(hasCosts ? [isLive(entry) ? 'by weight' : roundedUp(entry.runEpsilon, 3)] : []),
    when(entry.releasedAt),
  ]);
  return [
    ledger.some(isLive) &&
      hint(
        'In a live round each report is charged to its own sender, by its weight. The budget above shows the most that one has spent.',
      ),
    table(['Release', 'Reports', ...(hasCosts ? ["The run's ε so far"] : []), 'Last released'], rows),
  ];
}
