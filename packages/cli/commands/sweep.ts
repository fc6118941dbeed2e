import { join } from 'node:path';
import { InputError } from '@hushrec/shared/errors';
import { buildOf, printable, type RunJobs, sweep, type SweepOptions } from '@hushrec/simulator';
import { interruption } from '../interruption.js';
import manifest from '../package.json' with { type: 'json' };
import { showProgress } from '../progress.js';

export async function run({ queue, ...flags }: SweepOptions & { json?: boolean; queue?: string }): Promise<void> {
  const { results, failures } = await sweep(
    flags,
    manifest.version,
    showProgress,
    queue === undefined ? undefined : onQueue(queue),
  );
  for (const note of results.notes.filter((line) => !failures.includes(line))) console.error(printable(note));
  const written = `Wrote results.csv, results.json and ${join(flags.out, 'report.html')}.`;
  console.log(flags.json ? JSON.stringify(results, null, 2) : [...results.verdicts, written].join('\n\n'));
  if (failures.length > 0)
    throw new InputError(
      [...failures, 'Those runs are missing from the results. Run the same command again to retry them.'].join('\n'),
    );
}

function onQueue(url: string): RunJobs {
  return async (work) => {
    // Loaded only now, so that a local sweep needs no database driver.
    const { dispatch, openQueue } = await import('@hushrec/simulator/queue');
    const queue = await openQueue(url, buildOf(manifest.version));
    const signal = interruption();
    const say = (line: string): void => console.error(`${process.stderr.isTTY ? '\n' : ''}${printable(line)}`);
    let removal = ', and its data was removed from the queue';
    const onDataLeft = (warning: string): void => {
      removal = '';
      say(warning);
    };
    await dispatch(queue, { ...work, onWaiting: say, onDataLeft, signal }).finally(() => queue.close());
    if (signal.aborted)
      throw new InputError(`The sweep was interrupted${removal}. Run the same command again to resume it.`);
  };
}
