import { FormatError } from '@hushrec/shared/encoding';
import { type CountedShelf, SHELF_LIMITS } from '@hushrec/shared/parameters';
import { EXPERIMENTS_KEPT } from '@hushrec/shared/training';
import { Refusal } from '../rounds/refusal.js';
import { DEFAULT_VALUE_CAP, type ExperimentFields } from './schema.js';

// The shelves that the operator wants counted, and their experiments. Each change gives a new register, or throws why not.

const REGISTER_VERSION = 1;

export interface Shelf {
  name: string;
  valueCap: number;
}

/** It has its shelf's name. The id tells it from an earlier experiment on that shelf. */
export type Experiment = Shelf &
  Omit<ExperimentFields, 'valueCap'> & { id: string; startedAt: number; endedAt?: number };

export interface Register {
  version: number;
  shelves: Shelf[];
  /** Oldest first. */
  experiments: Experiment[];
}

/** Until the operator first changes it, the register has the shelves that the config names. */
export function registerFrom(stored: string | null, names: string[] = []): Register {
  const shelves = [...new Set(names)].map((name) => ({ name, valueCap: DEFAULT_VALUE_CAP }));
  const register: Register = stored ? JSON.parse(stored) : { version: REGISTER_VERSION, shelves, experiments: [] };
  if (register.version === REGISTER_VERSION) return register;
  throw new FormatError('The shelves were stored by a newer version of Hushrec. Upgrade this server.');
}

export function runningOn({ experiments }: Register, name: string): Experiment | undefined {
  return experiments.find((experiment) => experiment.name === name && experiment.endedAt === undefined);
}

/** What the next round tells devices. An experiment's shelf is counted for as long as that runs. */
export function countedIn(register: Register): CountedShelf[] {
  const running = register.experiments.filter(({ endedAt }) => endedAt === undefined);
  return [
    ...running.map(({ name, valueCap, id, arms, goal }) => ({ name, valueCap, experiment: { id, arms, goal } })),
    ...register.shelves.filter(({ name }) => !runningOn(register, name)),
  ];
}

export function withShelf(register: Register, shelf: Shelf): Register {
  const { shelves } = register;
  const place = shelves.findIndex(({ name }) => name === shelf.name);
  return withinLimits({
    ...register,
    shelves: place < 0 ? [...shelves, shelf] : shelves.map((own, i) => (i === place ? shelf : own)),
  });
}

export function withoutShelf(register: Register, name: string): Register {
  const shelves = register.shelves.filter((shelf) => shelf.name !== name);
  if (shelves.length === register.shelves.length) throw new Refusal('not-found', 'No shelf of this name is counted.');
  return { ...register, shelves };
}

/** The same request again changes nothing, so that a deployment script can repeat it. */
export function withExperiment(
  register: Register,
  name: string,
  fields: ExperimentFields,
  id: string,
  now: number,
): Register {
  const running = runningOn(register, name);
  const {
    valueCap = running?.valueCap ??
      register.shelves.find((shelf) => shelf.name === name)?.valueCap ??
      DEFAULT_VALUE_CAP,
  } = fields;
  const terms = ({ arms, goal, lift, valueCap }: ExperimentFields): string =>
    JSON.stringify([arms, goal, lift, valueCap]);
  if (running && terms(running) === terms({ ...fields, valueCap })) return register;
  if (running)
    throw new Refusal(
      'cannot-edit',
      'An experiment with other terms is running on this shelf, and changing them would spoil its result. End it first.',
    );
  const experiments = [...register.experiments, { ...fields, name, valueCap, id, startedAt: now }];
  if (experiments.length > EXPERIMENTS_KEPT)
    experiments.splice(
      experiments.findIndex(({ endedAt }) => endedAt !== undefined),
      1,
    );
  return withinLimits({ ...register, experiments });
}

export function withEnd(register: Register, name: string, now: number): Register {
  latestOn(register, name);
  const running = runningOn(register, name);
  return {
    ...register,
    experiments: register.experiments.map((own) => (own === running ? { ...own, endedAt: now } : own)),
  };
}

export function latestOn({ experiments }: Register, name: string): Experiment {
  const latest = experiments.filter((experiment) => experiment.name === name).at(-1);
  if (!latest) throw new Refusal('not-found', 'There is no experiment of this name. Start one with PUT.');
  return latest;
}

function withinLimits(register: Register): Register {
  const counted = countedIn(register);
  if (counted.length > SHELF_LIMITS.shelves)
    throw new Refusal(
      'cannot-edit',
      `At most ${SHELF_LIMITS.shelves} shelves can be counted. Stop counting one first.`,
    );
  if (counted.filter(({ experiment }) => experiment).length > SHELF_LIMITS.experiments)
    throw new Refusal('cannot-edit', `At most ${SHELF_LIMITS.experiments} experiments can run at once. End one first.`);
  return register;
}
