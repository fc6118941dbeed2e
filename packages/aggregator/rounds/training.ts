import type { CatalogueItem } from '@hushrec/shared/catalogue';
import { InputError } from '@hushrec/shared/errors';
import type { RandomBytes } from '@hushrec/shared/privacy';
import type { DeploymentSettings } from '@hushrec/shared/protocol';
import type { Problem } from '../monitoring/health-schema.js';
import type { HistoryModel } from '../history/file.js';
import type { HelperApi } from '../split/api.js';
import type { GuestCaps } from '../store/guest-caps.js';
import type { Settlement } from '../store/runs.js';
import type { PeriodBudget } from './budget.js';
import { doModelJob, type ModelJob, type ModelOutcome, type Prepared } from './publishing.js';
import type { FrozenRound } from './stored.js';

export interface RoundRule {
  /** Default: a quarter of the reports expected or, in a live round, as many as bring the plan's weight. */
  minReports?: number;
  windowSeconds: number;
}

/** What a server, or the simulator, gives the rounds to work with. */
export interface Training {
  settings: DeploymentSettings;
  rule: RoundRule;
  budget: PeriodBudget;
  /** Set if the deployment takes guests. */
  guests?: GuestCaps;
  everyDays: number;
  /** Asked at the start of each run, and whenever the catalogue may need publishing. It gives the same array until something changes. */
  catalogue(): Promise<CatalogueItem[]>;
  /** If the catalogue follows a feed. */
  feedProblems?(): Promise<Problem[]>;
  /** The source of plans' public seeds. */
  randomBytes: RandomBytes;
  /** What `init --history` learned, if anything. Only an empty database asks. */
  history?: () => Promise<HistoryModel | undefined>;
  /** Draws a round's noise and updates the model. */
  settle(frozen: FrozenRound): Promise<Settlement>;
  /** Makes a live round's model, or a catalogue's. Default: on this thread. */
  prepareModel?: (job: ModelJob) => Promise<ModelOutcome>;
  /** Under `split`: the other server, and its public sealing keys. */
  helper?: { api: HelperApi; keys: string[] };
}

/** Does a job wherever `training` has those done, and throws its objection here. */
export async function prepared(training: Training, job: Omit<ModelJob, 'settings'>): Promise<Prepared> {
  const outcome = await (training.prepareModel ?? doModelJob)({ ...job, settings: training.settings });
  if ('objection' in outcome) throw new InputError(outcome.objection);
  return outcome;
}
