import { EventEmitter } from 'node:events';
import { Random, type RandomBytes } from '../../shared/privacy/random.js';
import { canonicalJson, parseAsciiJson, toHex } from '../../shared/protocol/bytes.js';
import { makePlan, type PlanSettings } from '../../shared/protocol/make-plan.js';
import { planIdOf, type Plan } from '../../shared/protocol/plan.js';
import { signStatus } from '../../shared/protocol/status.js';
import type { CatalogueItem } from '../../shared/recipes/task.js';
import type { Keys } from '../setup/keys.js';
import type { SiteState, Store } from '../store/store.js';
import { thresholds, type RoundRule } from './closing-rule.js';
import { firstProgress, settle } from './settle.js';

export interface CoordinatorParts {
  store: Store;
  keys: Keys;
  settings: PlanSettings & { round: RoundRule };
  catalogue: CatalogueItem[];
  /** The source of the noise. Only the simulator passes anything but the platform's CSPRNG. */
  randomBytes: RandomBytes;
}

export interface Current extends Omit<SiteState, 'plan'> {
  plan: Plan;
  planId: string;
  /** The signed answer to `GET /v1/round`. */
  status: Uint8Array;
}

/** Walks a plan's rounds. It holds nothing that is not in the store, so it can be stopped at any point. */
export class Coordinator extends EventEmitter<{ change: [Current] }> {
  current!: Current;

  private constructor(private readonly parts: CoordinatorParts) {
    super();
  }

  static async open(parts: CoordinatorParts): Promise<Coordinator> {
    const coordinator = new Coordinator(parts);
    if (!(await parts.store.state())) await coordinator.startRun(1);
    await coordinator.refresh();
    return coordinator;
  }

  /** Does whatever is due. */
  async tick(): Promise<void> {
    await this.refresh();
    const { plan, run, round, phase, openedAt } = this.current;
    if (phase === 'closing') return this.closeRound();
    if (phase !== 'open') return;
    const rule = this.parts.settings.round;
    const { minimum, enough } = thresholds(plan, round, rule);
    const windowPassed = Date.now() >= openedAt + rule.windowSeconds * 1000;
    if ((await this.parts.store.reportCount({ run, round })) >= (windowPassed ? minimum : enough))
      await this.closeRound();
  }

  async closeRound(): Promise<void> {
    const { store, randomBytes } = this.parts;
    const { plan, run, round } = this.current;
    const { sums, catalogue, memory } = await store.freeze({ run, round });
    const model = (await store.model(this.current.model)) as Uint8Array;
    const frozen = { plan, round, sums, memory, model, catalogue: parseAsciiJson(catalogue) as CatalogueItem[] };
    await store.settle({ run, round }, settle(frozen, new Random(randomBytes, 2 ** 16)));
    await this.refresh();
  }

  private async startRun(run: number): Promise<void> {
    const { store, settings, catalogue, randomBytes } = this.parts;
    const plan = makePlan(settings, catalogue, toHex(randomBytes(16)));
    const { model, memory } = firstProgress(plan, catalogue);
    await store.startRun(run, JSON.stringify(plan), canonicalJson(catalogue), model, memory);
  }

  private async refresh(): Promise<void> {
    const state = (await this.parts.store.state()) as SiteState;
    if (state.sequence === this.current?.sequence && state.phase === this.current.phase) return;
    const plan: Plan = JSON.parse(state.plan);
    const { signing, sealing } = this.parts.keys;
    const status = signStatus(
      {
        version: 1,
        sequence: state.sequence,
        plan,
        round: state.phase === 'open' ? { index: state.round, model: state.model } : null,
        model: state.serving,
        sealingKey: toHex(sealing.publicKey),
        signingKey: toHex(signing.publicKey),
      },
      signing.secretKey,
    );
    this.current = { ...state, plan, planId: planIdOf(plan), status: canonicalJson(status) };
    this.emit('change', this.current);
  }
}
