import type { HushrecError } from './errors.js';
import type { DeviceStorage } from './storage/storage.js';

/** Ids are strings. A number is taken as its decimal text. */
export type ItemId = string | number;

/** The app's privacy policy. A plan that asks for more is refused, and the device goes on recommending. */
export interface PrivacyOptions {
  /** The weakest trust mode that the app accepts. */
  trust: 'central' | 'split' | 'local';
  /** The budget: the most epsilon that this device spends within any `periodDays`. */
  maxEpsilon: number;
  /** The most that this device ever spends, over all periods. Default: no such limit. */
  lifetimeEpsilon?: number;
  /** Default 1e-5. Not used under `local`. */
  delta?: number;
  /** Default 30. */
  periodDays?: number;
  /** The server's public signing key. Without it, the device trusts the first key that it sees. */
  serverKey?: string;
  /** The helper's public key, which `split` requires. Get it from the helper's operator, not from the leader's. */
  helperKey?: string;
}

export interface RecommenderOptions {
  /** The server's address. */
  url: string;
  privacy: PrivacyOptions;
  /** A token from your backend, or a function that gets a fresh one. */
  token?: string | (() => string | Promise<string>);
  /** Default: IndexedDB. Where there is none, the device recommends but sends no reports until this is given. */
  storage?: DeviceStorage;
  /** With 'after-consent', nothing is written to the device until consent is given. Default: 'always'. */
  store?: 'always' | 'after-consent';
  /** The origins that an item's `url` and `image` may have. Other links are left out, and relative ones stay. Default: any. */
  links?: readonly string[];
  /** Holds only this one of the server's sections, such as a language. The server sees which, so never choose it by what the visitor did. */
  section?: string;
  /** What to recommend, in this order, until a trained model has arrived. */
  fallbackItems?: readonly ItemId[];
  /** An event counts half as much after this many newer ones. It affects what is shown, never what is sent. Default: no fading. */
  halfLifeEvents?: number;
  /** Keeps several visitors or recommenders apart in one storage. Each name has its own history and budget. */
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
  /** What to do with items that the visitor has rated or clicked. Default 'exclude'; 'include' lets the model decide. */
  seen?: 'exclude' | 'include' | 'only';
  /** Only events of this type make an item seen. With `seen: 'only'`, 'purchase' gives "buy again". */
  seenAs?: string;
  /** Keep items that have any of these tags. An empty list keeps all. */
  tags?: readonly string[];
  /** Keep items that have every one of these tags. */
  allTags?: readonly string[];
  /** Keep items that have none of these tags. */
  withoutTags?: readonly string[];
  /** The list's name, such as 'home'. The operator's rules for that shelf apply, beside those for every list. */
  shelf?: string;
  /** Keep the items for which this is true. It is asked only about items that could make the list. */
  where?: (item: Item) => unknown;
  /** Favour what goes with these items, and leave them out. Nothing is recorded. */
  basket?: readonly ItemId[];
  /** Multiplies an item's odds: 2 doubles them, and 0 leaves it out. */
  boost?: Readonly<Record<string, number>>;
  /** From 0, the default, to 1: how much score to give up so that the items are unlike each other. */
  variety?: number;
  /** In a live deployment: gives items of unknown popularity a chance on this device. It suits shelves that bring most of a site's clicks. */
  explore?: boolean;
}

/** What the catalogue says of an item. Its text is plain, and must not be used as markup. */
export interface Item {
  item: string;
  title?: string;
  tags: string[];
  numbers: Record<string, number>;
  /** An http(s) or relative link. Any other kind is left out. */
  url?: string;
  image?: string;
  /** When it was published, as an ISO 8601 date or time. */
  published?: string;
}

export interface ConsentOptions {
  /**
   * With false, reports use only the events that follow. With true, they use the whole history. If it is left out, a
   * first consent covers the whole history, and a later one leaves out what happened while consent was withdrawn.
   */
  earlier?: boolean;
}

export interface TrackOptions {
  /** One of the deployment's event types. Default: a plain click. */
  type?: string;
  /** Default 1. With a `shelf` it may be 0, which counts the click for the shelf and teaches nothing about the item. */
  count?: number;
  /** For an item that the device may not hold. They are kept with the history, and never leave the device. */
  details?: ItemDetails;
  /** The shelf on which the visitor found the item. The event then counts as a click on that shelf too. */
  shelf?: string;
  /** What a purchase was worth in all, in the shop's own currency. An event that has one counts as a purchase. */
  value?: number;
}

/** What the app knows of an item, in the words of the catalogue. */
export interface ItemDetails {
  title?: string | null;
  tags?: readonly string[] | null;
  /** From the embedding model that made the catalogue's vectors. */
  vector?: ArrayLike<number> | null;
}

/** One of a page's own results. It may have any other fields. */
export interface RankItem extends ItemDetails {
  item: ItemId;
}

export interface RankOptions {
  /** How much the visitor's taste counts against the given order: from 0, not at all, to 1, alone. Default 0.6. */
  taste?: number;
  /** The list's name, such as 'search'. The operator's rules for that shelf apply, beside those for every list. */
  shelf?: string;
}

/** Something that the visitor did earlier: an event or, with `rating`, a rating. */
export interface PastEvent extends Omit<TrackOptions, 'shelf' | 'value'> {
  item: ItemId;
  /** A date, milliseconds since 1970, or ISO 8601 text. */
  time: Date | number | string;
  rating?: number;
}

export interface Recommendation extends Item {
  /** Higher is better. It orders one list and has no unit. */
  score: number;
  /** True when no trained model knows this item, so its place says little. */
  fallback: boolean;
  /** Set when one of the operator's rules put the item in this place. */
  pinned?: true;
}

export interface Prediction {
  item: string;
  /** The expected rating or, with clicks or counts, the score. Null with neither a trained model nor a rating. */
  value: number | null;
  /** With a trained model of ratings: nine in ten ratings fall inside. */
  interval?: [low: number, high: number];
  /** On a scale of up to eleven whole stars: the chance of each, from the lowest. */
  chances?: number[];
  fallback: boolean;
}

export interface SyncResult {
  /** `failed` comes with an `error`. Another outcome has one only for a storage problem that did not stop it. */
  outcome: 'contributed' | 'no-consent' | 'no-open-round' | 'not-asked' | 'already-answered' | 'failed';
  modelUpdated: boolean;
  /** Under `split` and `local`: the device was too slow, so the report left as that of an empty history, at the full cost. */
  late?: true;
  error?: HushrecError;
}

export interface Budget {
  maxEpsilon: number;
  /** The epsilon of all reports within the last `periodDays`, together. */
  spent: number;
  left: number;
  delta: number;
  periodDays: number;
  /** With `privacy.lifetimeEpsilon`: the same figures for every report that this device has ever made. */
  lifetime?: { maxEpsilon: number; spent: number; left: number; delta: number };
}

export interface BackgroundOptions {
  /** How often to poll. Default 300. News from the socket brings a sync forward. */
  intervalSeconds?: number;
  /** With false it only polls, which suits a site where every click loads a page. */
  socket?: boolean;
  signal?: AbortSignal;
}

/** A new object whenever anything may have changed, and the same one until then. */
export interface Snapshot {
  /** False while lists and predictions are fallbacks. */
  readonly hasModel: boolean;
  readonly consent: boolean;
  /** The problem of the latest sync, or damage found in storage. */
  readonly error?: HushrecError;
  /** As in a sync's result, of this page's latest report. Do not send it to a server: it hints at the history's size. */
  readonly late?: true;
}

/** What the visitor did with one item. */
export interface HistoryEntry {
  item: string;
  rating?: number;
  /** All clicks and tracked events, and how many of them had each type. */
  clicks?: number;
  events?: [type: string, count: number][];
  shown?: number;
  skipped?: boolean;
  preferredTo?: string[];
  /** What `track` was told of the item. Only the latest few hundred items keep theirs. The vector is signed bytes in base64. */
  details?: { title?: string; tags?: string[]; vector?: string };
  /** Milliseconds since 1970, of the latest rating or click, or else of the first event. */
  time: number;
  /** For an item that was rated or clicked in several visits: in how many, and when in the one before the latest. */
  visits?: number;
  earlierTime?: number;
  /** The times of the first and the last event that `importHistory` has entered. */
  imported?: [from: number, until: number];
  /** Where consent does not cover all of the item's ratings and clicks: the part that reports may use, or null for none. */
  shareable?: HistoryEntry | null;
}

/** What an event says of shelves. */
export interface OnShelf {
  shelf?: string;
  /** Of a purchase. It is 0 if none was given. */
  value?: number;
  /** An experiment's id, and the position of this device's arm among its arms. */
  experiment?: string;
  arm?: number;
}

/** With an `item`, a click or a purchase. Otherwise a showing of the `shelf` or, without one, the draw of an arm. */
export interface ShelfRecord extends OnShelf {
  item?: string;
  time: number;
  /** Whether reports may use it. */
  shareable: boolean;
}

/** What a report held before it was sealed or, under `split`, made into shares. */
export interface ReportContents {
  /** Under `local`: the randomised bytes in hex, up to the first 2,048. */
  randomised?: string;
  /** Otherwise: for each query, values that each multiply one direction. `items` names those at the start that are each about one item. */
  parts?: { items?: string[]; values: number[]; direction: number[] }[];
}

/** `no-answer` means that it was sent and may have arrived. One that was `refused` arrived, and was not counted. */
export type DeliveryStatus = 'delivered' | 'no-answer' | 'refused' | 'not-sent';

export interface SentReport {
  time: number;
  planId: string;
  round: number;
  step: string;
  trust: string;
  bytes: number;
  /** What is known of the report with these `contents`. It is charged whatever this says. */
  status: DeliveryStatus;
  /** Whether `status` is 'delivered'. */
  delivered: boolean;
  /** The charge for this report alone. Under `central` and `split`, several reports cost less together than their sum. */
  epsilon: number;
  /** Kept for the latest twelve reports, until any history is removed. Of a live report, the latest revision that was delivered, if any was. */
  contents?: ReportContents;
  /** As in a sync's result. It is kept as long as the contents. */
  late?: true;
  /** A revision that left after the delivered one, and is not known to have taken its place. */
  laterRevision?: { status: DeliveryStatus; contents?: ReportContents; late?: true };
}

/** One device's clicks on an item. `source` is a random number that is drawn for each item. */
export interface SourceCounts {
  source: number;
  clicks: number;
  events?: [type: string, count: number][];
}

export interface ExportedData {
  version: 1;
  /** Oldest first. */
  history: HistoryEntry[];
  /** For each item, which devices its clicks came from, so that `importData` counts none twice. */
  sources?: Record<string, SourceCounts[]>;
  /** What happened on shelves, if anything did, oldest first. `importData` leaves it out, so that nothing counts twice. */
  shelves?: ShelfRecord[];
  consent: boolean;
  budget: Budget;
  /** The reports that this device has sent, oldest first. Of live ones whose charge has lapsed, the latest fifty. */
  sent: SentReport[];
}

export interface Recommender {
  /** Records a rating, replacing any earlier one of the item. */
  rate(item: ItemId, rating: number): Promise<void>;
  /** Records a click, a view or a play; or `count` of them at once. It also takes `{ shelf, count }`, as `track` does. */
  click(item: ItemId, count?: number | Pick<TrackOptions, 'shelf' | 'count'>): Promise<void>;
  /** Records an event of one of the deployment's types, whose strength the deployment sets. */
  track(item: ItemId, options?: TrackOptions): Promise<void>;
  /** Enters a signed-in visitor's earlier events, in any order. Those that it has entered before are not counted again. */
  importHistory(events: readonly PastEvent[]): Promise<void>;
  /** Merges another device's `exportData()` into the history. It can be repeated, and changes neither consent nor budget. */
  importData(data: ExportedData): Promise<void>;
  /**
   * Records that these items were on screen. Those that are never clicked or rated count against their kind. With a
   * `shelf`, it records only that the shelf was seen, and changes no list.
   */
  shown(items: readonly ItemId[], options?: { shelf?: string }): Promise<void>;
  /** Records "I haven't seen it" as the answer to a question, so that it is not asked again. */
  skip(item: ItemId): Promise<void>;
  /** Records the answer to "this or that?". */
  prefer(item: ItemId, other: ItemId): Promise<void>;
  /** Erases everything about one item from the history. */
  remove(item: ItemId): Promise<void>;
  /** Erases the history, and repairs damaged storage. Spent budget stays spent. */
  forget(): Promise<void>;

  /** The best unseen items. Synchronous and offline, like `similar` and `predict`. */
  recommend(options?: RecommendOptions): Recommendation[];
  /** The unseen items most like this one, or these. For unknown items, `recommend`'s list marked as a fallback. */
  similar(item: ItemId | readonly ItemId[], options?: RecommendOptions): Recommendation[];
  /** What is most popular lately, whoever the visitor is. With `seen: 'include'` everyone gets the same list. */
  trending(options?: RecommendOptions): Recommendation[];
  /** The page's own results, from a search or a category, in a new array and in an order that suits this visitor. It sends nothing. */
  rank<T extends ItemId | RankItem>(results: readonly T[], options?: RankOptions): T[];
  /** Undefined for an item that is not in the catalogue. */
  item(item: ItemId): Item | undefined;
  predict(item: ItemId): Prediction;
  /** "Because you liked...": the visitor's own items that add most to this one's score. Default count: 3. */
  reasons(item: ItemId, options?: { count?: number }): string[];
  /**
   * The items whose ratings would teach the most about this visitor, or in a live deployment of clicks or counts the
   * visitor's best unseen items. Ask again after each answer. Default count: 1.
   */
  questions(options?: { count?: number }): string[];
  /** Two items for "this or that?", or none without a trained model or anything left to ask. */
  pair(): string[];
  /** This device's arm in the experiment on that shelf. Undefined if none is running, or no model has arrived. */
  arm(shelf: string): string | undefined;

  /** No report is sent until this is set to true. It is stored, and can be withdrawn. */
  setConsent(consent: boolean, options?: ConsentOptions): Promise<void>;
  /**
   * Asks the browser not to erase this site's storage, and gives whether it agreed. Firefox asks the visitor, so the SDK
   * never calls it unasked. False where there is no such request, as in a worker or React Native.
   */
  persist(): Promise<boolean>;
  /**
   * Fetches the model, and sends a report for the open round if the policy allows. In a live round a later report
   * replaces an earlier one at no cost, except under `local`. Problems are returned, not thrown.
   */
  sync(options?: { signal?: AbortSignal }): Promise<SyncResult>;
  /**
   * Syncs now and from time to time, until the returned function is called. A live report leaves when the page is
   * hidden or closed, or syncing stops, and by the clock meanwhile. It replaces an earlier call.
   */
  startSync(options?: BackgroundOptions): () => void;
  budget(): Budget;
  /** Everything that the device holds about its visitor, as plain JSON. */
  exportData(): Promise<ExportedData>;

  /** These two fit React's useSyncExternalStore. */
  subscribe(this: void, listener: () => void): () => void;
  getSnapshot(this: void): Snapshot;
  /** Stops syncing and lets go of every timer, socket and database. */
  close(): Promise<void>;
}
