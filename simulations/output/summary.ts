import { roundedUp } from '../../packages/shared/math/rounding.js';
import type { Metrics } from '../metrics/evaluate.js';
import type { SimulationResult } from '../simulate.js';
import type { Findings } from '../studies/panel.js';
import { formatBytes, formatCount, formatTable, printable } from './format.js';

export const COMPARISON_NAMES = { noSharing: 'No sharing', popularity: 'Popularity', notPrivate: 'Not private' };

export function summarise(result: SimulationResult, seconds: number): string {
  const { privacy, metrics, comparisons, sample } = result;
  const row = (name: string, { rmse, recallAt20, ndcgAt10 }: Metrics): string[] => [
    name,
    ...[rmse, recallAt20, ndcgAt10].flatMap((value) => value?.toFixed(4) ?? []),
  ];
  const spent =
    privacy.epsilon === null
      ? 'none: nothing is protected'
      : `epsilon ${roundedUp(privacy.epsilon)}, delta ${privacy.delta}, per user`;
  const lines = [
    `${formatCount(result.users)} devices, ${formatCount(result.items)} items, ${formatCount(result.events)} ${result.feedback}`,
    '',
    formatTable([
      ['', ...(metrics.rmse === undefined ? [] : ['RMSE']), 'Recall@20', 'NDCG@10'],
      row(COMPARISON_NAMES.noSharing, comparisons.noSharing.metrics),
      row(`Hushrec (${result.recipe}, ${privacy.trust})`, metrics),
      row(`${COMPARISON_NAMES.popularity} (not private)`, comparisons.popularity.metrics),
      row(COMPARISON_NAMES.notPrivate, comparisons.notPrivate.metrics),
    ]),
    '',
    formatTable([
      ['Privacy spent', spent],
      ...(privacy.centralEpsilon === undefined
        ? []
        : [['On the model also', `epsilon ${roundedUp(privacy.centralEpsilon)}, delta ${privacy.centralDelta}`]]),
      [
        'Per device',
        `${formatBytes(result.bytesUpPerDevice)} up, ${formatBytes(result.bytesDownPerDevice)} down, over ${result.rounds} rounds`,
      ],
      ['Time', `${seconds.toFixed(1)} s`],
    ]),
    '',
    `Recommended on the device of user ${sample.user}:`,
    ...sample.recommendations.map(({ item, title }, place) => `  ${place + 1}. ${title ?? `item ${item}`}`),
  ];
  return printable(lines.join('\n'));
}

export function summariseStudies(studies: Record<string, Findings>): string {
  const tableOf = (rows: [string, Findings[string]][]): string =>
    rows.length === 0
      ? '  This data has no user, or no scale, to measure it on.'
      : formatTable([
          ['', ...Object.keys(rows[0][1])],
          ...rows.map(([name, figures]) => [name, ...Object.values(figures).map((figure) => figure.toFixed(4))]),
        ]);
  return Object.entries(studies)
    .map(([name, findings]) => `\n\nStudy: ${name}\n${tableOf(Object.entries(findings))}`)
    .join('');
}
