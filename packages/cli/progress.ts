import type { ReportProgress } from '../../simulations/settings.js';

const BAR_WIDTH = 24;

/** Progress goes to standard error: one line that is redrawn on a terminal, and a line for each step elsewhere. */
export const showProgress: ReportProgress = (stage, done, total) => {
  if (!process.stderr.isTTY) {
    if (done > 0) console.error(`${stage}: ${done} of ${total}`);
    return;
  }
  const bar = '#'.repeat(Math.round((BAR_WIDTH * done) / total)).padEnd(BAR_WIDTH, '.');
  process.stderr.write(`\r\x1b[K${done === total ? '' : `[${bar}] ${stage}: ${done} of ${total}`}`);
};
