import type { Goal } from '@hushrec/shared/parameters';
import { FULL_WEIGHT, pacedWeight, type Trust } from '@hushrec/shared/privacy';
import { addedUp, type ShelfMemory } from '@hushrec/shared/training';
import { bandOf, eachFigure, headcount, type Mean, meanOf } from './figures.js';
import type { Experiment, Shelf } from './register.js';
import type { ExperimentResult, ShelfResult } from './schema.js';
import { deviationsFor, FALSE_VERDICTS, growthToFind, SINGLE_LOOK } from './sequential.js';
import { verdictText } from './verdict.js';

/** A plain shelf counts a visitor again at each visit. All of a visitor's reports in a month have about this much weight. */
const MONTHS_WEIGHT = 2;
/** An experiment that has ruled out a lift is asked about half of it, down to this one. */
const LEAST_LIFT = 0.002;

type Sums = ShelfMemory['experiments'][number];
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
  const sums = memory?.experiments.find(({ id }) => id === experiment.id);
  const analysis = sums && new Analysis(experiment, sums, trust);
  const nothing = eachFigure(() => undefined);
  const arms = names.map((name, arm) => [name, analysis?.arm(arm) ?? { ...nothing, visitors: 0 }]);
  const compared = names.slice(1).map((name, i) => ({ name, ...analysis?.difference(i + 1) }));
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

  constructor(
    private readonly experiment: Experiment,
    private readonly sums: Sums,
    private readonly trust: Trust,
  ) {
    // A visitor's reports add up to one outcome, at no more than the weight of a first report.
    this.heaviest = pacedWeight(trust, FULL_WEIGHT, 0) / FULL_WEIGHT;
  }

  arm(arm: number): ExperimentResult['arms'][string] {
    const figures = eachFigure((goal) => {
      const mean = this.mean(goal, arm);
      return mean && bandOf(mean, SINGLE_LOOK, [0, 1], this.unitOf(goal));
    });
    return { ...figures, visitors: headcount(this.sums.arms[arm][0], this.sums) };
  }

  /** With the lift that `moreVisitors` would find, if there is no verdict. */
  difference(arm: number): { difference: Difference; lift?: number } {
    const { experiment, sums } = this;
    const design = { lift: experiment.lift, alpha: FALSE_VERDICTS / (experiment.arms.length - 1), trust: this.trust };
    const figures = eachFigure((goal) => {
      const gap = this.gap(goal, arm);
      const deviations = gap && deviationsFor(design, gap.shown ** 2 * gap.variance, sums.latestWeight / sums.weight);
      return gap && bandOf(gap, deviations as number, [-1, 1], this.unitOf(goal));
    });
    const [band, gap, control] = [
      figures[experiment.goal],
      this.gap(experiment.goal, arm),
      this.mean(experiment.goal, 0),
    ];
    if (band && (band.low > 0 || band.high < 0))
      return { difference: { ...figures, verdict: band.low > 0 ? 'better' : 'worse' } };
    const undecided = { ...figures, verdict: 'undecided' } as const;
    if (!gap || !control || !(control.value > 0)) return { difference: undecided };
    const visitors = sums.arms.reduce((sum, [shown]) => sum + headcount(shown, sums), 0);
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
