import { InputError } from '../../shared/errors.js';
import { planEvents } from '../../shared/privacy/cost.js';
import type { RandomBytes } from '../../shared/privacy/random.js';
import { toHex } from '../../shared/protocol/bytes.js';
import { makePlan, type PlanSettings } from '../../shared/protocol/make-plan.js';
import type { CatalogueItem } from '../../shared/recipes/task.js';
import type { Settlement } from '../store/runs.js';
import type { Store } from '../store/store.js';
import type { Board } from './board.js';
import { budgetObjection, DAY_MILLISECONDS, type PeriodBudget } from './budget.js';
import { thresholds, type RoundRule } from './closing-rule.js';
import { firstProgress, type FrozenRound } from './settle.js';

/** How long to wait before looking again at a run that could not start. */
const RETRY_MILLISECONDS = 5000;

export interface Training {
  settings: PlanSettings;
  rule: RoundRule;
  budget: PeriodBudget;
  everyDays: number;
  /** Asked at the start of each run, so that the catalogue can change between runs. */
  catalogue(): Promise<CatalogueItem[]>;
  /** The source of plans' public seeds. */
  randomBytes: RandomBytes;
  /** Draws a round's noise and updates the model. */
  settle(frozen: FrozenRound): Promise<Settlement>;
}

/** Starts runs and closes rounds. It holds nothing that is not in the store, so it can be killed at any point. */
export class Coordinator {
  /** Why the run that is due has not started. */
  objection?: string;
  private retryAt = 0;
  private parsed?: { run: number; catalogue: CatalogueItem[] };

  constructor(
    private readonly store: Store,
    private readonly board: Board,
    readonly training: Training,
  ) {}

  /** Does whatever is due. */
  async tick(): Promise<void> {
    const { plan, run, round, phase, openedAt } = await this.board.refresh();
    if (phase === 'closing') return this.closeRound();
    if (phase === 'open') {
      this.objection = undefined;
      const { rule } = this.training;
      const { minimum, enough } = thresholds(plan, round, rule);
      const windowPassed = Date.now() >= openedAt + rule.windowSeconds * 1000;
      if ((await this.store.sums.count({ run, round })) >= (windowPassed ? minimum : enough)) await this.closeRound();
    } else if (Date.now() >= Math.max(this.nextRunAt(), this.retryAt)) {
      this.objection = await this.startRun(run + 1);
      this.retryAt = this.objection ? Date.now() + RETRY_MILLISECONDS : 0;
    }
  }

  nextRunAt(): number {
    return this.board.current.startedAt + this.training.everyDays * DAY_MILLISECONDS;
  }

  async closeRound(): Promise<void> {
    const { store } = this;
    const { run, round } = this.board.current;
    await store.engine.exclusively(async () => {
      await store.runs.freeze({ run, round });
      const current = await this.board.refresh();
      // Another replica may have settled it just before this one got the claim.
      if (current.run !== run || current.round !== round || current.phase !== 'closing') return;

      const settlement = await this.training.settle({
        plan: current.plan,
        round,
        sums: await store.sums.shards({ run, round }),
        catalogue: await this.catalogueOf(run),
        model: (await store.models.get(current.model)) as Uint8Array,
        memory: await store.runs.stored(run, 'memory'),
      });
      await store.runs.settle({ run, round }, settlement);
      await store.models.prune();
    });
    await this.board.refresh();
  }

  /** Starts the run with this number, or says why it cannot. The one before it must have ended. */
  async startRun(run: number): Promise<string | undefined> {
    const { settings, budget, randomBytes } = this.training;
    try {
      const catalogue = await this.training.catalogue();
      const plan = makePlan(settings, catalogue, toHex(randomBytes(16)));
      const objection = await budgetObjection(this.store.ledger, budget, planEvents(plan));
      if (objection) return objection;
      const untitled = catalogue.map(({ id, tags, numbers }) => ({ id, tags, numbers }));
      await this.store.runs.start(
        run,
        JSON.stringify(plan),
        Buffer.from(JSON.stringify(untitled)),
        firstProgress(plan, catalogue),
      );
    } catch (error) {
      if (error instanceof InputError) return error.message;
      throw error;
    }
    await this.board.refresh();
    return undefined;
  }

  /** The catalogue that the run started with. A large one is slow to parse, so it is kept between rounds. */
  private async catalogueOf(run: number): Promise<CatalogueItem[]> {
    if (this.parsed?.run !== run) {
      this.parsed = {
        run,
        catalogue: JSON.parse(new TextDecoder().decode(await this.store.runs.stored(run, 'catalogue'))),
      };
    }
    return this.parsed.catalogue;
  }
}
