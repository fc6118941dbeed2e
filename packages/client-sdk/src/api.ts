import type { HushrecError } from './errors.js';
import type { DeviceStorage } from './storage/storage.js';

/** Ids are strings. A number is taken as its decimal text. */
export type ItemId = string | number;

/** The app's privacy policy. A plan that asks for more is refused, and the device goes on recommending. */
export interface PrivacyOptions {
  /** The weakest trust mode that the app accepts. */
  trust: 'central' | 'local';
  /** The most that this device spends within any `periodDays`. */
  maxEpsilon: number;
  /** Default 1e-5. Not used under `local`. */
  delta?: number;
  /** Default 30. */
  periodDays?: number;
  /** The aggregator's public signing key. Without it, the device trusts the first key that it sees. */
  serverKey?: string;
}

export interface RecommenderOptions {
  /** The aggregator's address. */
  url: string;
  privacy: PrivacyOptions;
  /** An enrolment token from the app's backend, or a function that gets a fresh one. */
  token?: string | (() => string | Promise<string>);
  storage?: DeviceStorage;
  /** Keeps several users or recommenders apart in one storage. Each name has its own history and budget. */
  name?: string;
  /** A cryptographically secure source, for platforms without crypto.getRandomValues. */
  randomBytes?: (count: number) => Uint8Array;
  fetch?: typeof fetch;
}

export interface RecommendOptions {
  /** Default 10. */
  count?: number;
  /** Choose from these items only. */
  among?: readonly ItemId[];
  exclude?: readonly ItemId[];
}

export interface Recommendation {
  item: string;
  /** Higher is better. It orders one list and has no unit. */
  score: number;
  /** True when no trained model knows this item, so its place says little. */
  fallback: boolean;
}

export interface Prediction {
  item: string;
  /** The expected rating, on the scale. Null only with neither a model nor a rating to go on. */
  value: number | null;
  fallback: boolean;
}

export interface SyncResult {
  /** `failed` comes with an `error`. Another outcome has one only if the new model could not be stored. */
  outcome: 'contributed' | 'no-consent' | 'no-open-round' | 'not-asked' | 'already-answered' | 'failed';
  modelUpdated: boolean;
  error?: HushrecError;
}

export interface Budget {
  maxEpsilon: number;
  /** The epsilon of all reports within the last `periodDays`, together. */
  spent: number;
  left: number;
  delta: number;
  periodDays: number;
}

export interface Recommender {
  /** Records a rating, replacing any earlier one of the item. */
  rate(item: ItemId, rating: number): Promise<void>;
  /** Records a click, a view or a play; or `count` of them at once. */
  click(item: ItemId, count?: number): Promise<void>;
  /** The best unseen items. Synchronous and offline. */
  recommend(options?: RecommendOptions): Recommendation[];
  predict(item: ItemId): Prediction;
  /** Nothing is contributed until this is set to true. */
  setConsent(consent: boolean): Promise<void>;
  /** Fetches the model and answers the open round if the policy allows. Problems are returned, not thrown. */
  sync(options?: { signal?: AbortSignal }): Promise<SyncResult>;
  budget(): Budget;
  /** Erases the history. Spent budget stays spent. */
  forget(): Promise<void>;
}
