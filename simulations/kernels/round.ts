import type { Dataset } from '@hushrec/data';
import type { Model } from '@hushrec/shared/parameters';
import { cellsOf, DIRECTION_NORM, emptyTally, sumsIn, VALUES_NORM } from '@hushrec/shared/privacy';
import type { Plan } from '@hushrec/shared/protocol';
import { outlineOf, type StepName, SUMMARY } from '@hushrec/shared/queries';
import { hasKernels } from './instance.js';
import { Machine } from './machine.js';

/** Gives what adds the loaded device's contribution to a sum, and returns 0 if the aggregator would refuse it. */
type FastStep = (machine: Machine, sum: number, hints: Record<string, number>, model: Model) => () => number;

const STEPS: Partial<Record<StepName, FastStep>> = {
  summary:
    ({ kernels }, sum) =>
    () =>
      kernels.summary(sum, SUMMARY.flag, SUMMARY.rootLength, SUMMARY.norm),
  popularity:
    ({ kernels, spare }, sum, { weights = 0 }) =>
    () =>
      kernels.popularity(sum, spare, weights),
  audience:
    ({ kernels, spare }, sum, { weights = 0, probe }) =>
    () =>
      kernels.audience(sum, spare, weights, probe),
  taste:
    ({ kernels, spare }, sum, { weights, stretch }, { hints }) =>
    () =>
      kernels.taste(sum, spare, weights, stretch, hints.residualSize[0]),
};

/** The kernels serve the rounds in which a device draws no noise of its own. */
export function hasFastRound({ trust, rounds }: Plan, round: number): boolean {
  const { steps, queries } = outlineOf(rounds[round]);
  return (
    trust !== 'local' &&
    steps.every((name) => Object.hasOwn(STEPS, name)) &&
    queries.every(({ shape, projectedFrom }) => shape === 'ball' && projectedFrom === undefined) &&
    hasKernels()
  );
}

/** The tally of the devices' reports: the same whole numbers that the SDK and the aggregator would arrive at. */
export function fastTally(
  dataset: Dataset,
  plan: Plan,
  round: number,
  model: Model,
  devices: Iterable<number>,
): Float64Array {
  const machine = new Machine(dataset, model);
  const { steps, queries } = outlineOf(plan.rounds[round]);
  const hints = Object.fromEntries(Object.entries(model.hints).map(([name, values]) => [name, machine.copy(values)]));
  const cells = queries.map((query) => machine.allocate(cellsOf(query)));
  const adders = steps.map((name, index) => {
    const { rows, width, maxRows, bound } = queries[index];
    const sum = machine.kernels.newSum(cells[index], rows, width, maxRows, bound, VALUES_NORM, DIRECTION_NORM);
    return (STEPS[name] as FastStep)(machine, sum, hints, model);
  });
  for (const device of devices) {
    machine.loadDevice(device);
    for (const add of adders) if (!add()) throw new Error(`The aggregator refused the report of device ${device}.`);
  }
  const tally = emptyTally(plan.trust, plan.rounds[round]);
  sumsIn(plan.trust, plan.rounds[round], tally).forEach((sum, index) =>
    sum.set(machine.read(cells[index], sum.length)),
  );
  return tally;
}
