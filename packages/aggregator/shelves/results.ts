import type { Goal } from '@hushrec/shared/parameters';
import { FULL_WEIGHT, pacedWeight, type Trust } from '@hushrec/shared/privacy';
import { addedUp, type Look, type ShelfMemory } from '@hushrec/shared/training';
import { bandOf, eachFigure, headcount, type Mean, meanOf } from './figures.js';
import type { Experiment, Shelf } from './register.js';
import type { Band, ExperimentResult, ShelfResult } from './schema.js';
import { type Design, deviationsFor, FALSE_VERDICTS, growthToFind, SINGLE_LOOK } from './sequential.js';
import { verdictText } from './verdict.js';

/** A plain shelf counts a visitor again at each visit. All of a visitor's reports in a month have about this much weight. */
const MONTHS_WEIGHT = 2;
/** An experiment that has ruled out a lift is asked about half of it, down to this one. */
const LEAST_LIFT = 0.002;

type Difference = ExperimentResult['differences'][string];

export function shelfResult({ name, valueCap }: Shelf, hasExperiment: boolean, memory?: ShelfMemory): ShelfResult {
  const rounds = memory?.shelves.find((own) => own.name === name)?.rounds;
  const common = { name, valueCap, hasExperiment };
  if (!rounds) return { ...common, ...eachFigure(() => undefined), days: 0, visits: 0, earned: null };
  const sums = addedUp(rounds);
  const [own] = sums.arms;
  const figures = eachFigure((goal) => {
    const mean = meanOf(goal, own, sums, { heaviest: MONTHS_WEIGHT, valueCap });
    return mean && bandOf(mean, SINGLE_LOOK, [0, goal === 'value' ? Infinity : 1]);
  });
  const visits = headcount(own[0], sums);
  const { value } = figures;
  const earned = value && { value: visits * value.value, low: visits * value.low, high: visits * value.high };
  return { ...common, ...figures, days: sums.days, visits, earned };
}

export function experimentResult(
  experiment: Experiment,
  state: ExperimentResult['state'],
  trust: Trust,
  memory?: ShelfMemory,
): ExperimentResult {
  const { arms: names, ...terms } = experiment;
  const looks = memory?.experiments.find(({ id }) => id === experiment.id)?.looks ?? [];
  const latestFirst = looks.map((look) => new Analysis(experiment, look, trust)).reverse();
  const analysis = latestFirst.at(0);
  const nothing = eachFigure(() => undefined);
  const arms = names.map((name, arm) => [name, analysis?.arm(arm) ?? { ...nothing, visitors: 0 }]);
  // The intervals of all looks hold together, so a verdict stands although a later look's noise has widened the interval.
  const compared = names.slice(1).map((name, i) => ({
    name,
    ...(latestFirst.find((own) => own.isDecided(i + 1)) ?? analysis)?.difference(i + 1),
  }));
  const differences = compared.map(({ name, difference }) => [
    name,
    difference ?? { ...nothing, verdict: 'undecided' },
  ]);
  return {
    ...terms,
    state,
    control: names[0],
    arms: Object.fromEntries(arms),
    differences: Object.fromEntries(differences),
    verdict: verdictText(experiment, state, compared),
  };
}

class Analysis {
  private readonly heaviest: number;
  private readonly design: Design;

  constructor(
    private readonly experiment: Experiment,
    private readonly sums: Look,
    private readonly trust: Trust,
  ) {
    // A visitor's reports add up to one outcome, at no more than the weight of a first report.
    this.heaviest = pacedWeight(trust, FULL_WEIGHT, 0) / FULL_WEIGHT;
    this.design = { lift: experiment.lift, alpha: FALSE_VERDICTS / (experiment.arms.length - 1), trust };
  }

  arm(arm: number): ExperimentResult['arms'][string] {
    const figures = eachFigure((goal) => {
      const mean = this.mean(goal, arm);
      return mean && bandOf(mean, SINGLE_LOOK, [0, 1], this.unitOf(goal));
    });
    return { ...figures, visitors: this.visitorsIn(this.sums.arms[arm][0]) };
  }

  isDecided(arm: number): boolean {
    const band = this.band(this.experiment.goal, arm);
    return band !== undefined && (band.low > 0 || band.high < 0);
  }

  /** With the lift that `moreVisitors` would find, if there is no verdict. */
  difference(arm: number): { difference: Difference; lift?: number } {
    const { experiment, sums, design } = this;
    const figures = eachFigure((goal) => this.band(goal, arm));
    const [gap, control] = [this.gap(experiment.goal, arm), this.mean(experiment.goal, 0)];
    if (gap && this.isDecided(arm)) return { difference: { ...figures, verdict: gap.value > 0 ? 'better' : 'worse' } };
    const undecided = { ...figures, verdict: 'undecided' } as const;
    if (!gap || !control || !(control.value > 0)) return { difference: undecided };
    const visitors = sums.arms.reduce((sum, [shown]) => sum + this.visitorsIn(shown), 0);
    for (let { lift } = design; lift > LEAST_LIFT; lift /= 2) {
      const growth = growthToFind(
        design,
        gap.shown ** 2 * gap.variance,
        (lift * control.value) / Math.sqrt(gap.variance),
      );
      if (growth > 1)
        return {
          difference: { ...undecided, moreVisitors: Number(Math.ceil((growth - 1) * visitors).toPrecision(2)) },
          lift,
        };
    }
    return { difference: undecided };
  }

  private band(goal: Goal, arm: number): Band | undefined {
    const { design, sums } = this;
    const gap = this.gap(goal, arm);
    if (!gap) return undefined;
    const deviations = deviationsFor(design, gap.shown ** 2 * gap.variance, sums.latestWeight / sums.weight);
    return bandOf(gap, deviations, [-1, 1], this.unitOf(goal));
  }

  /** Only a visitor's first report counts the showing. Under `local`, only some of the reports answer the query. */
  private visitorsIn(shown: number): number {
    return this.trust === 'local' ? headcount(shown, this.sums) : Math.max(0, Math.round(shown / this.heaviest));
  }

  private mean(goal: Goal, arm: number, pooled?: number[]): Mean | undefined {
    const { sums, heaviest } = this;
    return meanOf(goal, sums.arms[arm], sums, { heaviest, valueCap: 1 }, pooled);
  }

  /** The arm's mean less the control's. `shown` is the harmonic mean of their weights, which turns it into a sum. */
  private gap(goal: Goal, arm: number): Mean | undefined {
    const { arms } = this.sums;
    const pooled = arms[0].map((sum, k) => sum + arms[arm][k]);
    const [control, other] = [this.mean(goal, 0, pooled), this.mean(goal, arm, pooled)];
    if (!control || !other) return undefined;
    return {
      value: other.value - control.value,
      variance: other.variance + control.variance,
      shown: 2 / (1 / control.shown + 1 / other.shown),
    };
  }

  private unitOf(goal: Goal): number {
    return goal === 'value' ? this.experiment.valueCap : 1;
  }
}
