import { setTimeout as sleep } from 'node:timers/promises';
import { toHex } from '@hushrec/shared/encoding';
import type { DeploymentSettings } from '@hushrec/shared/protocol';
import type { ShelfMemory } from '@hushrec/shared/training';
import type { Aggregator } from '../aggregator.js';
import { type Current, isUnderWay } from '../rounds/board.js';
import { Refusal } from '../rounds/refusal.js';
import { countedBy, hasOtherShelves } from './open-round.js';
import {
  type Experiment,
  latestOn,
  type Register,
  registerFrom,
  runningOn,
  withEnd,
  withExperiment,
  withoutShelf,
  withShelf,
} from './register.js';
import { experimentResult, shelfResult } from './results.js';
import type { ExperimentFields, ExperimentResult, ShelfResult } from './schema.js';

/** A change answers once the next round has it. It waits no longer than this, since a helper may want more reports first. */
const WAIT = { milliseconds: 10_000, step: 25 };

/** What the operator can do with shelves and experiments. Reading charges nothing, since it reads released sums only. */
export class Shelves {
  constructor(private readonly aggregator: Aggregator) {}

  async shelves(): Promise<ShelfResult[]> {
    const [register, memory] = [this.registerIn(await this.aggregator.board.refresh()), await this.memory()];
    return register.shelves.map((shelf) => shelfResult(shelf, Boolean(runningOn(register, shelf.name)), memory));
  }

  /** Latest first. */
  async experiments(): Promise<ExperimentResult[]> {
    const current = await this.aggregator.board.refresh();
    const { experiments } = this.registerIn(current);
    return (await this.resultsOf(experiments, current)).reverse();
  }

  /** The latest experiment on this shelf. */
  async experiment(name: string): Promise<ExperimentResult> {
    const current = await this.aggregator.board.refresh();
    return (await this.resultsOf([latestOn(this.registerIn(current), name)], current))[0];
  }

  count(name: string, valueCap: number): Promise<void> {
    return this.change((register) => withShelf(register, { name, valueCap }));
  }

  stopCounting(name: string): Promise<void> {
    return this.change((register) => withoutShelf(register, name));
  }

  start(name: string, fields: ExperimentFields): Promise<void> {
    const { coordinator, store } = this.aggregator;
    const id = toHex(coordinator.training.randomBytes(8));
    return this.change((register) => withExperiment(register, name, fields, id, store.clock.date()));
  }

  end(name: string): Promise<void> {
    return this.change((register) => withEnd(register, name, this.aggregator.store.clock.date()));
  }

  /** `current` is from before the memory is read, so an experiment is never called ended without its last release. */
  private async resultsOf(experiments: Experiment[], current: Current): Promise<ExperimentResult[]> {
    const memory = experiments.length > 0 ? await this.memory() : undefined;
    const counted = (isUnderWay(current) && countedBy(current)) || [];
    return experiments.map((experiment) => {
      const isCounted = counted.some((shelf) => shelf.experiment?.id === experiment.id);
      const hasBegun = isCounted || memory?.experiments.some(({ id }) => id === experiment.id);
      const state =
        experiment.endedAt === undefined ? (hasBegun ? 'running' : 'starting') : isCounted ? 'ending' : 'ended';
      return experimentResult(experiment, state, this.settings.trust, memory);
    });
  }

  private async change(changed: (register: Register) => Register): Promise<void> {
    const { board, store, coordinator } = this.aggregator;
    if (this.settings.users !== undefined)
      throw new Refusal(
        'cannot-edit',
        'Shelves are counted only in a live deployment. Make this one live with "hushrec live".',
      );
    // A try fails only because another has succeeded.
    for (let isStored = false; !isStored;) {
      const current = await board.refresh();
      const text = JSON.stringify(changed(this.registerIn(current)));
      isStored = text === current.shelves || (await store.liveRuns.setShelves(current.shelves, text));
    }
    const isTaken = (current: Current): boolean => current.phase === 'open' && !hasOtherShelves(current);
    for (let waited = 0; waited < WAIT.milliseconds && !isTaken(await board.refresh()); waited += WAIT.step) {
      if (waited > WAIT.milliseconds / 10 && coordinator.objection) return;
      await sleep(WAIT.step);
    }
  }

  private registerIn({ shelves }: Current): Register {
    return registerFrom(shelves, this.settings.shelves);
  }

  private async memory(): Promise<ShelfMemory | undefined> {
    return this.settings.users === undefined ? (await this.aggregator.memory()).shelves : undefined;
  }

  private get settings(): DeploymentSettings {
    return this.aggregator.coordinator.training.settings;
  }
}
