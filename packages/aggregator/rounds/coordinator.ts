import { InputError } from '../../shared/errors.js';
import { planEvents } from '../../shared/privacy/cost.js';
import type { RandomBytes } from '../../shared/privacy/random.js';
import { toHex } from '../../shared/protocol/bytes.js';
import { makePlan, type PlanSettings } from '../../shared/protocol/make-plan.js';
import type { Plan } from '../../shared/protocol/plan.js';
import type { CatalogueItem } from '../../shared/recipes/task.js';
import type { HelperApi } from '../split/api.js';
import type { Settlement } from '../store/runs.js';
import type { Store } from '../store/store.js';
import type { Board } from './board.js';
import { budgetObjection, DAY_MILLISECONDS, type PeriodBudget } from './budget.js';
import type { Closer } from './closer.js';
import { thresholds, type RoundRule } from './closing-rule.js';
import { isHelperRefusal } from './refusal.js';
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
  /** Under `split`: the other server, and its public sealing keys. */
  helper?: { api: HelperApi; keys: string[] };
}

/** Decides when runs start and rounds close. It holds nothing that is not in the store, so it can be killed at any point. */
export class Coordinator {
  /** What is holding training up, if anything is. */
  objection?: string;
  private retryAt = 0;

  constructor(
    private readonly store: Store,
    private readonly board: Board,
    private readonly closer: Closer,
    readonly training: Training,
  ) {}

  /** Does whatever is due. */
  async tick(): Promise<void> {
    try {
      const { run, phase } = await this.board.refresh();
      if (phase === 'open' || phase === 'closing') this.objection = await this.advanceRound();
      else if (Date.now() >= this.retryAt) {
        this.objection = Date.now() >= this.nextRunAt() ? await this.startRun(run + 1) : undefined;
        this.retryAt = this.objection ? Date.now() + RETRY_MILLISECONDS : 0;
      }
    } catch (error) {
      this.objection = `Training cannot advance. ${(error as Error).message || (error as NodeJS.ErrnoException).code}`;
    }
  }

  nextRunAt(): number {
    return this.board.current.startedAt + this.training.everyDays * DAY_MILLISECONDS;
  }

  /** Starts the run with this number, or says why it cannot. The one before it must have ended. */
  async startRun(run: number): Promise<string | undefined> {
    const { settings, budget, randomBytes, helper } = this.training;
    try {
      const catalogue = await this.training.catalogue();
      const plan = makePlan(settings, catalogue, toHex(randomBytes(16)), Date.now());
      const objection = await budgetObjection(this.store.ledger, budget, planEvents(plan));
      if (objection) return objection;
      if (plan.trust === 'split' && helper) await demandHelperAgrees(helper.api, plan);
      const untitled = catalogue.map(({ id, tags, numbers }) => ({ id, tags, numbers }));
      await this.store.runs.start(run, plan, Buffer.from(JSON.stringify(untitled)), firstProgress(plan, catalogue));
    } catch (error) {
      if (error instanceof InputError || isHelperRefusal(error)) return error.message;
      throw error;
    }
    await this.board.refresh();
    return undefined;
  }

  private async advanceRound(): Promise<string | undefined> {
    const { plan, run, round, phase, openedAt } = this.board.current;
    if (phase === 'open') {
      await this.closer.forward();
      const { rule } = this.training;
      const { minimum, enough } = thresholds(plan, round, rule);
      const reports = await this.store.sums.count({ run, round });
      if (reports < (Date.now() >= openedAt + rule.windowSeconds * 1000 ? minimum : enough)) return undefined;
      const needed = await this.closer.helperMinimum();
      if (needed === undefined) return undefined;
      if (reports < needed) return `The helper needs ${needed} reports before it releases a round.`;
    }
    await this.closer.close({ run, round });
    return undefined;
  }
}

/** Devices should not spend on a plan that the helper will never release. One that is away can be asked later. */
async function demandHelperAgrees(helper: HelperApi, plan: Plan): Promise<void> {
  const { minReports } = await helper
    .check({ plan })
    .catch((error) => (isHelperRefusal(error) ? Promise.reject(error) : { minReports: 0 }));
  if (minReports > plan.task.users) {
    throw new InputError(
      `The helper needs ${minReports} reports a round, and users is ${plan.task.users}. Raise users, or have its operator lower minReports.`,
    );
  }
}
