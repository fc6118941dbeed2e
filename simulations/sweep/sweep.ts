import { mkdirSync, writeFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { basename, join, resolve } from 'node:path';
import { type Dataset, isTimed } from '@hushrec/data';
import { InputError } from '@hushrec/shared/errors';
import { gapOf, withoutGroups } from '../metrics/gap.js';
import { loadPopulation, type PopulationOptions } from '../population.js';
import { checkReplayFlags } from '../replay/options.js';
import { Schedule } from '../replay/schedule.js';
import { reportPage } from '../report/page.js';
import type { ReportProgress } from '../settings.js';
import type { Comparisons, Measurement } from '../simulate.js';
import { subsetOfUsers } from '../synthetic/index.js';
import { jobsOf, type Grid } from './grid.js';
import { Journal } from './journal.js';
import { describeJob, type Job } from '../jobs/job.js';
import { type RunJobs, runJobsHere } from '../jobs/pool.js';
import { resultsCsv, type Population, type SweepResults } from './results.js';
import { verdictsOf } from './verdicts.js';

export type SweepOptions = Grid & Omit<PopulationOptions, 'users'> & { users?: number[]; out: string };

/** Runs what the folder's journal does not hold yet, then writes results.csv, results.json and report.html. */
export async function sweep(
  options: SweepOptions,
  release: string,
  progress: ReportProgress,
  runJobs: RunJobs = runJobsHere,
): Promise<{ results: SweepResults; failures: string[] }> {
  checkReplayFlags(options);
  const populations = await populationsOf(options);
  const { jobs, skipped } = await jobsOf(options, populations);
  mkdirSync(options.out, { recursive: true });
  const journal = new Journal(options.out, populations, release);
  const pending = jobs.filter((job) => {
    const outcome = journal.get(job);
    // An earlier version's baselines of a replay lack the strongest, and would flatter.
    return !outcome || (options.replay && !job.settings && !('neighbours' in outcome));
  });

  const workIn = (some: Job[]): number => some.reduce((sum, { users }) => sum + users, 0);
  const finished: Job[] = [];
  const started = Date.now();
  const earlier = jobs.length - pending.length;
  progress(earlier > 0 ? 'Resuming the sweep' : 'Sweeping', earlier, jobs.length);
  const failures: string[] = [];
  function count(job: Job): void {
    finished.push(job);
    const secondsLeft = ((Date.now() - started) / 1000) * (workIn(pending) / workIn(finished) - 1);
    progress(`Sweeping, about ${duration(secondsLeft)} left`, earlier + finished.length, jobs.length);
  }
  await runJobs({
    name: `${hostname()} ${resolve(options.out)}`,
    jobs: pending,
    populations,
    onDone(job, outcome) {
      journal.add(job, outcome);
      count(job);
    },
    onFailed(job, cause) {
      failures.push(`Gave up on ${describeJob(job)}. ${cause}`);
      count(job);
    },
  });
  if (jobs.some((job) => !job.settings && !journal.get(job)) || jobs.every((job) => !job.settings || !journal.get(job)))
    throw new InputError(
      [
        ...failures,
        'No report was written, because a report needs all the baselines and at least one other result. Run the same command again to retry the jobs that failed.',
      ].join('\n'),
    );

  const comparisonsOf = (users: number): Comparisons => journal.get({ users, seed: options.seed }) as Comparisons;
  const measured = {
    populations: populations.map((dataset) => {
      const users = dataset.userIds.length;
      return { users, ...extentOf(dataset), comparisons: comparisonsOf(users) };
    }),
    runs: jobs.flatMap((job) => {
      if (!job.settings || !journal.get(job)) return [];
      const { trust, recipe, mechanism, epsilon, seed } = job.settings;
      const measurement = journal.get(job) as Measurement;
      return {
        users: job.users,
        trust,
        recipe,
        mechanism,
        epsilon: trust === 'none' ? null : epsilon,
        seed,
        ...measurement,
        gap: options.replay ? gapOf([measurement], comparisonsOf(job.users)) : undefined,
      };
    }),
  };
  const { data, feedback, delta, participation } = options;
  const notes = [...new Set(populations.flatMap((dataset) => dataset.notes)), ...skipped, ...failures];
  const about = {
    version: 1,
    data: data === undefined ? null : basename(data),
    feedback,
    delta,
    participation,
    replay: options.replay,
  } as const;
  const whole = { ...about, ...measured, verdicts: verdictsOf({ ...about, ...measured }), notes };
  const results = withoutGroups(whole);
  writeFileSync(join(options.out, 'results.json'), `${JSON.stringify(results, null, 2)}\n`);
  writeFileSync(join(options.out, 'results.csv'), resultsCsv(results));
  writeFileSync(join(options.out, 'report.html'), reportPage(whole));
  return { results, failures };
}

/** Smallest first. Each is a random subset of one population, so that only the number of users differs. */
async function populationsOf({ users, ...options }: SweepOptions): Promise<Dataset[]> {
  const sizes = users?.toSorted((a, b) => a - b);
  const whole = await loadPopulation({ ...options, users: options.data === undefined ? sizes?.at(-1) : undefined });
  return sizes?.map((size) => subset(whole, size, options.seed)) ?? [whole];
}

function subset(whole: Dataset, size: number, seed: number): Dataset {
  const { length } = whole.userIds;
  if (size > length)
    throw new InputError(`--users ${size} is more than the ${length} users in the data. Give sizes up to ${length}.`);
  const dataset = size === length ? whole : subsetOfUsers(whole, size, seed);
  if (dataset.timeline?.events === 0)
    throw new InputError(`${size} users have no event to replay. Give a larger --users.`);
  if (dataset.test.items.length === 0 && whole.test.items.length > 0)
    throw new InputError(`${size} users have no held-out event to test on. Give a larger --users.`);
  return dataset;
}

function extentOf(dataset: Dataset): Pick<Population, 'items' | 'visits' | 'days'> {
  if (!isTimed(dataset)) return { items: dataset.catalogue.length };
  const { items, days } = new Schedule(dataset);
  return { items, visits: dataset.timeline.days.length, days };
}

function duration(seconds: number): string {
  return seconds < 100 ? `${Math.ceil(seconds)} s` : `${Math.round(seconds / 60)} min`;
}
