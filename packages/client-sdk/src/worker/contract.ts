import type {
  BackgroundOptions,
  ItemId,
  RankItem,
  RankOptions,
  Recommender,
  RecommenderOptions,
  Snapshot,
  SyncResult,
} from '../api.js';
import type { Permission } from '../history.js';
import type { Prepared } from '../sharing/outbox.js';
import type { Note } from '../storage/slot.js';
import type { PlainError } from './line.js';

/** A worker keeps everything in IndexedDB, and makes its own requests. */
export type WorkerOptions = Omit<RecommenderOptions, 'storage' | 'randomBytes' | 'fetch'>;

type Immediate = 'subscribe' | 'getSnapshot' | 'startSync';

/** The methods of a `Recommender`. All but `subscribe`, `getSnapshot` and `startSync` return a promise. */
export type WorkerRecommender = Pick<Recommender, Immediate> & {
  [K in Exclude<keyof Recommender, Immediate | 'rank'>]: (
    ...args: Parameters<Recommender[K]>
  ) => Promise<Awaited<ReturnType<Recommender[K]>>>;
} & { rank<T extends ItemId | RankItem>(results: readonly T[], options?: RankOptions): Promise<T[]> };

export type Plain<T> = Omit<T, 'error'> & { error?: PlainError };

export interface Opening {
  options: Omit<WorkerOptions, 'token'>;
  hasToken: boolean;
  isHidden: boolean;
  /** False for a page that was reloaded, whose visitor expects it to be up to date. */
  takesRecentStatus: boolean;
}

/** What the page asks of the engine, which is the whole SDK. */
export interface EngineMethods {
  open(opening: Opening): Promise<void>;
  use(method: string, args: unknown[]): unknown;
  sync(id: number): Promise<Plain<SyncResult>>;
  abort(id: number): void;
  /** With no options, it stops. */
  syncInBackground(options?: Omit<BackgroundOptions, 'signal'>): void;
  /** A worker hears none of the page's events. */
  hear(event: 'visibilitychange' | 'online', isHidden: boolean): void;
  sent(report: number): void;
}

/** What the engine asks of the page. */
export interface PageMethods {
  changed(snapshot: Plain<Snapshot>, permission: Permission): void;
  token(): string | Promise<string>;
  getItem(key: string): string | null;
  setItem(key: string, value: string): void;
  removeItem(key: string): void;
  holdTicket(note: Note): void;
  hold(id: number, report: Prepared): void;
  recall(isTicketToo: boolean): void;
  /** The server's answer to the report that the page sent last. */
  response(): Promise<{ status: number; type: string; text: string }>;
}
