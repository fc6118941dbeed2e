import { headline } from '../metrics/evaluate.js';
import type { SimulationResult } from '../simulate.js';
import { formatBytes, formatCount, roundedUp, formatTable, printable } from './format.js';

export function summarise(result: SimulationResult, seconds: number): string {
  const { privacy, metrics, baselines, sample } = result;
  const spent =
    privacy.epsilon === null
      ? 'none: nothing is protected'
      : `epsilon ${roundedUp(privacy.epsilon)}, delta ${privacy.delta}, per user`;
  const lines = [
    `${formatCount(result.users)} devices, ${formatCount(result.items)} items, ${formatCount(result.events)} ${result.feedback}`,
    '',
    formatTable([
      ['', result.feedback === 'ratings' ? 'RMSE (lower is better)' : 'Recall@20 (higher is better)'],
      ['No sharing', baselines.noSharing.toFixed(4)],
      [`Hushrec (${result.recipe}, ${privacy.trust})`, headline(metrics).toFixed(4)],
      ['Not private', baselines.notPrivate.toFixed(4)],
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
