import { headline } from '../metrics/evaluate.js';
import { gapOf } from '../metrics/gap.js';
import { formatCount } from '../output/format.js';
import { standingOf } from '../output/standing.js';
import { comparisonsAt, groupBy, methodName, type RunResult, type SweepResults } from './results.js';

export const WHAT_BEATS_MEANS =
  '"No sharing" is what devices achieve without sending any reports. A setting beats it only by doing better in every repeat. ' +
  'With ratings, RMSE must be at least 1% lower. With clicks or counts, Recall@20 must be at least 0.01 higher.';

type Measured = Pick<SweepResults, 'runs' | 'populations' | 'participation'>;

/** For each private method, in plain words: from which epsilon and population it is worth using. */
export function verdictsOf(results: Measured): string[] {
  const beats = (run: RunResult): boolean => {
    const alone = headline(comparisonsAt(results, run.users).noSharing.metrics);
    return run.metrics.rmse === undefined ? run.metrics.recallAt20 >= alone + 0.01 : run.metrics.rmse <= 0.99 * alone;
  };
  return groupBy(
    results.runs.filter(({ trust }) => trust !== 'none'),
    methodName,
  ).map(([method, runs]) => {
    const setting = ({ epsilon, users }: RunResult): { epsilon: number; users: number } => ({
      epsilon: epsilon ?? Infinity,
      users,
    });
    const tried = runs.map(setting);
    const winners = groupBy(runs, (run) => JSON.stringify(setting(run)))
      .filter(([, repeats]) => repeats.every(beats))
      .map(([, [run]]) => setting(run));
    const largest = {
      epsilon: Math.max(...tried.map(({ epsilon }) => epsilon)),
      users: Math.max(...tried.map(({ users }) => users)),
    };
    const standing = standingAt(results, runs, largest);
    if (winners.length === 0) {
      return `${method}: not worth using at this size. No setting beats "No sharing", up to epsilon ${largest.epsilon} and ${formatCount(largest.users)} users.${standing}`;
    }
    const [strictest] = winners.toSorted((a, b) => a.epsilon - b.epsilon || a.users - b.users);
    const [smallest] = winners.toSorted((a, b) => a.users - b.users || a.epsilon - b.epsilon);
    const losing = [...new Set(tried.map(({ users }) => users))].filter(
      (users) => !winners.some((winner) => winner.users === users),
    );
    return (
      `${method}: of the settings tried, the smallest epsilon that beats "No sharing" is ${strictest.epsilon}, with ${formatCount(strictest.users)} users. ` +
      `The smallest population that beats it is ${formatCount(smallest.users)} users, at epsilon ${smallest.epsilon}.` +
      (losing.length > 0 ? ` It is not worth using with ${losing.map(formatCount).join(' or ')} users.` : '') +
      standing
    );
  });
}

/** In a replay, how one of a method's settings stands against the best baseline that is not private. */
function standingAt(
  results: Measured,
  runs: RunResult[],
  { epsilon, users }: { epsilon: number; users: number },
): string {
  const population = results.populations.find((candidate) => candidate.users === users);
  const repeats = runs.filter((run) => run.users === users && run.epsilon === epsilon);
  if (population?.visits === undefined || repeats.length === 0) return '';
  const { comparisons, visits, items } = population;
  const standing = standingOf(gapOf(repeats, comparisons), comparisons, (results.participation * visits) / items);
  return ` At epsilon ${epsilon} with ${formatCount(users)} users, ${standing}`;
}
