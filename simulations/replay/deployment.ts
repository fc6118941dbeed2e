import type { Policy, Recommender } from '@hushrec/client-sdk/internal';
import type { CatalogueItem } from '@hushrec/shared/catalogue';
import type { Published } from '@hushrec/shared/parameters';
import type { DeploymentSettings } from '@hushrec/shared/protocol';
import type { Settings } from '../settings.js';

/** The defaults of a deployment's config and of an app's policy. */
const PERIOD_DAYS = 30;
export const ROUND_RULE = { windowSeconds: 3600 };

/** What the deployment recommends from. */
export type Task = Pick<DeploymentSettings, 'feedback' | 'scale' | 'events'>;

/** The methods of the SDK that a replay calls. */
export type Player = Pick<Recommender, 'rate' | 'click' | 'track' | 'recommend' | 'predict'>;

/** A device's own clock, which `act` may set back to the time of each event that it records. */
export interface DeviceClock {
  now: number;
}

export interface VisitTerms {
  /** Whether the visitor consents during this visit. The default is yes. */
  shares?: boolean;
  /** The visit goes on at a later time, so no report leaves yet. */
  goesOn?: boolean;
  /** The device will not be opened again. */
  isLast?: boolean;
}

export interface DeploymentSummary {
  rounds: number;
  reports: number;
  /** The most that any device spent within any period. */
  epsilon: number;
  delta: number;
  traffic: { up: number; down: number };
}

/** A live server and its devices, on a virtual clock. */
export interface Deployment {
  /** Closes the round if it is due and publishes the catalogue, which is the same array if it has not changed. */
  advance(time: number, catalogue: CatalogueItem[]): Promise<void>;
  /** Opens the user's device, syncs, acts and leaves. Different users' visits may run at the same time. */
  visit<T>(user: number, act: (device: Player, clock: DeviceClock) => Promise<T>, terms?: VisitTerms): Promise<T>;
  /** Moves on a day, closes the open round if it holds any report, and gives the last model. */
  finish(): Promise<Published>;
  summary(): DeploymentSummary;
  close(): Promise<void>;
}

export function deploymentSettings(settings: Settings, task: Task): DeploymentSettings {
  return { ...settings, ...task, events: task.events, users: undefined, proofs: true };
}

export function policyFor({ trust, epsilon, delta }: Settings, helperKey?: string): Policy {
  return { trust, maxEpsilon: trust === 'none' ? Infinity : epsilon, delta, periodDays: PERIOD_DAYS, helperKey };
}
