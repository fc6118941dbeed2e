import { counted } from '@hushrec/data';
import { roundedUp } from '@hushrec/shared/math';
import type { Metrics } from '../metrics/evaluate.js';
import type { ReplayResult } from '../replay/simulate-replay.js';
import type { SimulationResult } from '../simulate.js';
import type { Findings } from '../studies/panel.js';
import { formatBytes, formatCount, formatTable, printable, wrapped } from './format.js';
import { COMPARISON_NAMES, METRIC_NAMES, type MetricName, REPLAY_NAMES } from './names.js';

export function summarise(result: SimulationResult | ReplayResult, seconds: number): string {
  const { privacy, metrics, comparisons, sample } = result;
  const isReplay = 'visits' in result;
  const columns = (Object.keys(METRIC_NAMES) as MetricName[]).filter((name) => metrics[name] !== undefined);
  const row = (name: string, figures: Metrics): string[] => [
    name,
    ...columns.map((column) => figures[column]?.toFixed(4) ?? '-'),
  ];
  const spent =
    privacy.epsilon === null
      ? 'none: nothing is protected'
      : `epsilon ${roundedUp(privacy.epsilon)}, delta ${privacy.delta}, per user${isReplay ? ' in any period' : ''}`;
  const lines = [
    `${formatCount(result.users)} devices, ${formatCount(result.items)} items, ${formatCount(result.events)} ${result.feedback}` +
      (isReplay ? `, in ${counted(result.visits, 'visit')} over ${counted(result.days, 'day')}` : ''),
    '',
    formatTable([
      ['', ...columns.map((column) => METRIC_NAMES[column])],
      row(COMPARISON_NAMES.noSharing, comparisons.noSharing.metrics),
      row(`Hushrec (${isReplay ? 'live' : result.recipe}, ${privacy.trust})`, metrics),
      ...(['popularity', 'trending', 'neighbours'] as const).flatMap((name) =>
        comparisons[name] ? [row(`${COMPARISON_NAMES[name]} (not private)`, comparisons[name].metrics)] : [],
      ),
      row((isReplay ? REPLAY_NAMES : COMPARISON_NAMES).notPrivate, comparisons.notPrivate.metrics),
    ]),
    '',
    ...(isReplay ? [wrapped(result.standing), ''] : []),
    formatTable([
      ['Privacy spent', spent],
      ...(privacy.centralEpsilon === undefined
        ? []
        : [['For the published model', `epsilon ${roundedUp(privacy.centralEpsilon)}, delta ${privacy.centralDelta}`]]),
      [
        'Per device',
        `${formatBytes(result.bytesUpPerDevice)} uploaded, ${formatBytes(result.bytesDownPerDevice)} downloaded, over ${counted(result.rounds, 'round')}`,
      ],
      ...(privacy.trust === 'split'
        ? [
            [
              'Proofs of valid reports',
              isReplay && result.transport === 'http'
                ? 'made and verified'
                : 'skipped for speed, because every simulated device is honest',
            ],
          ]
        : []),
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
      ? '  This study cannot run, because the data has no suitable users or no suitable rating scale.'
      : formatTable([
          ['', ...Object.keys(rows[0][1])],
          ...rows.map(([name, figures]) => [name, ...Object.values(figures).map((figure) => figure.toFixed(4))]),
        ]);
  return Object.entries(studies)
    .map(([name, findings]) => `\n\nStudy: ${name}\n${tableOf(Object.entries(findings))}`)
    .join('');
}
