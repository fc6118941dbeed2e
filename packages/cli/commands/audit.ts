import { roundedUp } from '@hushrec/shared/math';
import { audit, auditTargets, formatCount, formatTable } from '@hushrec/simulator';
import { showProgress } from '../progress.js';

export async function run(flags: { seed: number; json?: boolean }): Promise<void> {
  const report = audit(await auditTargets(), flags.seed, showProgress);
  const rows = report.results.map(({ name, claimedEpsilon, lowerBound, trials, passed }) => [
    name,
    roundedUp(claimedEpsilon),
    lowerBound.toFixed(3),
    formatCount(trials),
    passed ? 'ok' : 'EXCEEDS ITS CLAIM',
  ]);
  const table = formatTable([['', 'claimed epsilon', 'measured, at least', 'trials', ''], ...rows]);
  const verdict = report.passed
    ? 'No measured epsilon is above the claimed epsilon.'
    : 'A measured epsilon is above the claimed epsilon, so do not rely on this build.';
  console.log(
    flags.json
      ? JSON.stringify(report, null, 2)
      : `${table}\n\nWith 95% confidence, every true epsilon is at least the measured one. ${verdict}`,
  );
  if (!report.passed) process.exitCode = 1;
}
