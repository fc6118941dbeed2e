import { DEFAULT_DAYS } from '@hushrec/data';
import { InputError } from '@hushrec/shared/errors';
import type { PopulationOptions } from '../population.js';

/** The flags of `simulate` or, with lists in some, of `sweep`. */
interface Flags extends Pick<
  PopulationOptions,
  'replay' | 'data' | 'visits' | 'days' | 'sessions' | 'sample' | 'timeColumn' | 'eventColumn' | 'events' | 'unrated'
> {
  recipe: string | string[];
  trust: string | string[];
  mechanism?: unknown;
  projection?: unknown;
  centralEpsilon?: unknown;
  study?: unknown;
}

/** Refuses flags that would have no effect, before any file is read. */
export function checkReplayFlags(flags: Flags): void {
  const { data, visits, days, timeColumn } = flags;
  const { eventColumn, events, unrated } = flags;
  const reading = firstGiven({
    '--time-column': timeColumn,
    '--event-column': eventColumn,
    '--events': events,
    '--unrated': unrated,
  });
  if (reading && data === undefined) {
    throw new InputError(`${reading} goes with --data. Add --data, or leave it out for an invented population.`);
  }
  if (!flags.replay) {
    const stray = firstGiven({
      '--visits': visits,
      '--days': days,
      '--sessions': flags.sessions,
      '--sample': flags.sample,
    });
    if (stray) throw new InputError(`${stray} goes with --replay. Add --replay, or leave it out.`);
    return;
  }
  const recipe = [flags.recipe].flat().find((name) => name !== 'auto');
  const planned = firstGiven({
    [`--recipe ${recipe}`]: recipe,
    '--projection': flags.projection,
    '--central-epsilon': flags.centralEpsilon,
    '--study': flags.study,
  });
  if (planned) {
    throw new InputError(
      `${planned} is for scheduled deployments, but a replay simulates a live deployment. Leave it out, or leave out --replay.`,
    );
  }
  if (flags.mechanism !== undefined && ![flags.trust].flat().includes('local')) {
    throw new InputError('--mechanism applies to local trust only. Leave it out, or use --trust local.');
  }
  if (timeColumn !== undefined && timeColumn !== 'none' && visits !== undefined) {
    throw new InputError("--time-column reads the file's own times, and --visits invents them. Leave out one of them.");
  }
  if (flags.sessions && (data === undefined || visits !== undefined)) {
    throw new InputError(
      "--sessions needs a file's own times of day. Give --data without --visits, or leave out --sessions.",
    );
  }
  if (days !== undefined && visits === undefined && data !== undefined) {
    throw new InputError('--days goes with --visits. Add --visits, or leave out --days if the file has times.');
  }
  if (visits !== undefined && visits > (days ?? DEFAULT_DAYS)) {
    throw new InputError(
      `--visits ${visits} needs more days, because a user can have only one visit a day. Add --days ${Math.ceil(visits)} or more.`,
    );
  }
}

function firstGiven(flags: Record<string, unknown>): string | undefined {
  return Object.keys(flags).find((name) => flags[name] !== undefined);
}
