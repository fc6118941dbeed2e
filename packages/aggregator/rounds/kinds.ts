import type { CatalogueItem } from '@hushrec/shared/catalogue';
import type { Allowance, Plan } from '@hushrec/shared/protocol';
import type { Overview } from '../http/overview-schema.js';
import type { Facts } from '../monitoring/problems.js';
import type { Admission, Destination } from '../store/admission.js';
import type { Source } from '../store/guest-caps.js';
import type { StoredModel } from '../store/models.js';
import type { SiteState } from '../store/runs.js';
import type { Current, Round } from './board.js';
import type { Arrival } from './arrival.js';
import type { Prepared } from './publishing.js';
import type { Standing } from './budget.js';

// What differs between live/ and scheduled/. The settings decide the kind of deployment, and a plan the kind of round.
// The two disagree only after the settings have changed, until the round that was under way has ended.

export interface Kinds {
  deployment: DeploymentKind;
  round(this: void, plan: Plan): RoundKind;
  /** Releases or drops the late window of a live round that has ended, if that is due. */
  advanceLate(this: void, current: Current): Promise<void>;
}

export interface DeploymentKind {
  /** Whether each run follows the last at once, so that any pause is a fault. */
  isContinuous: boolean;
  isRunDue(current: Current): boolean;
  /** Throws an InputError if no run can start now. */
  draft(before?: SiteState): Promise<Draft>;
  catalogue: CataloguePlace;
  /** Where the period's budget stands. */
  standing(): Promise<Standing>;
  /** What the budget holds for under open enrolment, which has no accounts. */
  openScope: Pick<Overview['budget'], 'perReport' | 'perDevice'>;
  /** What the dashboard says between runs, and what keeps reports away although nothing is wrong. */
  notices(current: Current): Promise<{ idle: string; hold?: string }>;
}

/** A run as it would start, before any helper has seen its plan. */
export interface Draft {
  plan: Plan;
  /** Stores the run, with the plan that the helper has agreed to. */
  start(this: void, run: number, plan: Plan): Promise<void>;
  /** Set if the run's first model publishes a catalogue. It has no `items` if that is an earlier catalogue. */
  listed?: { items?: CatalogueItem[]; model: StoredModel };
}

/** Where a deployment publishes its catalogue. */
export interface CataloguePlace {
  /** The digest of the model that holds it, which is empty if none does. Undefined while that model must stay. */
  holder(current: Current): string | undefined;
  takes(items: CatalogueItem[]): boolean;
  /** False if what is published has changed since `current`. */
  replace(current: Current, next?: Prepared): Promise<boolean>;
  /** What follows from a catalogue that is too large, where one can be. */
  ifTooLarge?: string;
}

export interface RoundKind {
  /** Closes or ends the open round if that is due. Gives what holds the round up, if anything does. */
  advance(current: Current): Promise<string | undefined>;
  /** Releases the round now, whatever it holds, or finishes a release that has begun. */
  close(current: Current): Promise<void>;
  /** What is hashed to name whom a report counts against. */
  voter(current: Round, by: 'account' | 'report', id: string): (string | number)[];
  allowance(current: Current, voter?: string, guest?: Source): Promise<Allowance>;
  admit(current: Round, group: Arrival[], destination: Destination<Arrival>): Promise<Admission[]>;
  /** Whether a device may resend a report, as it was sealed, for as long as the round is open. */
  keepsAllKeys: boolean;
  reports(current: Current): Promise<number>;
  /** What the round's problems are judged by, while it is under way. */
  health(current: Current, openedAt: number, now: number): Promise<Pick<Facts, 'open' | 'needs'>>;
  /** The dashboard's figures for the round, where they differ from a scheduled round's. */
  figures?(plan: Plan, run: number, openedAt: number): Promise<Partial<NonNullable<Overview['round']>>>;
}
