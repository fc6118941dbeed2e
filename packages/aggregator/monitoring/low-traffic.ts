import { total } from '@hushrec/shared/math';
import { DAY_MILLISECONDS } from '@hushrec/shared/privacy';
import { type DeploymentSettings, liveTaskOf } from '@hushrec/shared/protocol';
import { weightForPopularity } from '@hushrec/shared/training';
import { SLOW_ROUND } from '../rounds/live/closing-rule.js';
import type { Health, Problem } from './health-schema.js';

/** At a slower pace than this, rounds close by the clock and are mostly noise. */
const MOST_DAYS = SLOW_ROUND.days / SLOW_ROUND.part;
/** Traffic is averaged over the rounds that reach into the last two weeks, and judged once a weekend cannot be all of it. */
const OBSERVED_DAYS = { least: 3, most: 14 };
/** The epsilons that may be suggested. A larger one protects too little. */
const EPSILONS = [1, 2, 3, 4, 6, 8];

/** Whether a live deployment's reports come too slowly for popularity. Pairs and experiments lengthen a round on purpose. */
export function lowTraffic({
  now,
  rounds,
  open,
  settings,
}: Pick<Health, 'now' | 'rounds' | 'open'> & { settings: DeploymentSettings }): Problem | undefined {
  if (!open || settings.users !== undefined) return undefined;
  const recent = [...rounds.filter(({ to }) => to > now - OBSERVED_DAYS.most * DAY_MILLISECONDS), open];
  const days = (now - recent[0].from) / DAY_MILLISECONDS;
  const daily = total(recent.map(({ weight }) => weight)) / days;
  const daysNeeded = (changes: Partial<DeploymentSettings>): number =>
    weightForPopularity(liveTaskOf({ ...settings, ...changes })) / daily;
  if (days < OBSERVED_DAYS.least || daily === 0 || daysNeeded({}) <= MOST_DAYS) return undefined;

  const epsilon = EPSILONS.find((value) => value > settings.epsilon && daysNeeded({ epsilon: value }) <= MOST_DAYS);
  const isCentralEnough = daysNeeded({ trust: 'central', mechanism: undefined }) <= MOST_DAYS;
  const weaker = [epsilon && `epsilon ${epsilon}`, isCentralEnough && 'central trust'].filter(Boolean).join(' or ');
  const reports = total(recent.map((round) => round.reports)) / days;
  const wanted = Math.ceil((reports * daysNeeded({})) / MOST_DAYS);
  return {
    kind: 'low-traffic',
    what: `There is too little traffic for epsilon ${settings.epsilon} under ${settings.trust} trust. At ${Number(reports.toPrecision(2))} reports a day, it takes ${Math.round(daysNeeded({}))} days to collect enough reports for popularity to stand out from the noise.`,
    remedy: `Ask more visitors for consent, because you need about ${wanted} reports a day.${weaker && ` You could also switch to ${weaker}, which protects visitors less.`} In the meantime, each device still recommends from its own history.`,
  };
}
