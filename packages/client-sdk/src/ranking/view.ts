import { topPositions, total } from '@hushrec/shared/math';
import type { EventWeights } from '@hushrec/shared/parameters';
import { explorationBonus, type LiveEvents } from '@hushrec/shared/ranking';
import type { HistoryEntry, Item, Prediction, Recommendation, RecommendOptions } from '../api.js';
import { eventsOf, liveEventsOf, valueOf } from '../events.js';
import type { LoadedModel } from '../models.js';
import type { Catalogue } from './catalogue.js';
import { isSeen, Profile } from './profile.js';
import { bestPair, bestQuestions } from './questions.js';
import { creditsFor } from './reasons.js';
import { byPlace, type Scores, similarScores, trendingScores, withWords } from './scores.js';
import { select, type Selection } from './select.js';

/** Beside a basket, the user's own history counts this much: enough to break ties, and not to change the subject. */
const HISTORY_BESIDE_BASKET = 0.1;

export interface Request extends Selection {
  among?: string[];
  exclude: string[];
  seen: NonNullable<RecommendOptions['seen']>;
  seenAs?: string;
  basket: string[];
  explore?: boolean;
  /** Rank by likeness to these items, or by recent popularity, and not for this user. */
  by?: string[] | 'trend';
}

export interface ViewSettings {
  catalogue: Catalogue;
  eventWeights: EventWeights;
  fallbackItems: string[];
  decay: number;
  now(this: void): number;
}

/** Answers about items, by id. Without a trained or live model there is no profile, and every answer is a fallback. */
export class View {
  private salt?: number;
  readonly entries = new Map<string, HistoryEntry>();
  private readonly profile?: Profile;

  constructor(
    entries: HistoryEntry[],
    readonly settings: ViewSettings,
  ) {
    const { catalogue, decay, eventWeights } = settings;
    const { trained } = catalogue;
    if (trained) this.profile = new Profile(trained, eventWeights, decay, (time) => this.eventsAt(trained, time));
    for (const entry of entries) this.update(entry.item, entry);
  }

  /** False if the view must be built again: under decay, an event that has faded cannot be taken back out. */
  update(item: string, entry?: HistoryEntry): boolean {
    const old = this.entries.get(item);
    if (entry) this.entries.set(item, entry);
    else this.entries.delete(item);
    this.profile?.replace(item, old, entry);
    return this.settings.decay === 1 || !isSeen(old);
  }

  item(item: string): Item | undefined {
    const { catalogue } = this.settings;
    const place = catalogue.placeOf(item);
    return place < catalogue.ids.length && !catalogue.hasLeft(item) ? catalogue.item(item, place) : undefined;
  }

  predict(item: string): Prediction {
    if (!this.profile) {
      const ratings = [...this.entries.values()].flatMap(({ rating }) => rating ?? []);
      return { item, value: ratings.length > 0 ? total(ratings) / ratings.length : null, fallback: true };
    }
    const { model, rowOf } = this.profile.loaded;
    const [row, posterior] = [rowOf(item), this.profile.posterior()];
    const fallback = row === model.items.length;
    if (model.feedback !== 'ratings') return { item, fallback, value: this.profile.scorer(this.settings.now())(row) };
    return {
      item,
      fallback,
      value: posterior.userModel.predict(row, posterior.mean),
      interval: posterior.interval(row),
      chances: posterior.chances(row),
    };
  }

  list(request: Request): Recommendation[] {
    const { seen, seenAs, basket, by } = request;
    const { catalogue, fallbackItems } = this.settings;
    const excluded = new Set([...request.exclude, ...basket, ...(Array.isArray(by) ? by : [])]);
    const wasSeen = (entry?: HistoryEntry): boolean =>
      seenAs === undefined ? isSeen(entry) : Boolean(entry?.events?.some(([type]) => type === seenAs));
    const isAdmitted = (item: string): boolean =>
      !excluded.has(item) && (seen === 'include' || wasSeen(this.entries.get(item)) === (seen === 'only'));
    const standIns = seen === 'only' && !catalogue.listing ? [...this.entries.keys()] : fallbackItems;
    const among =
      request.among ??
      (this.profile || standIns.length === 0 || (seen === 'only' && catalogue.listing) ? undefined : standIns);

    const shared = by === 'trend' ? trendingScores(catalogue) : by && similarScores(catalogue, by);
    const own = shared ?? this.scores();
    const withBasket = basket.length > 0 ? this.viewOf(basket).scores() : undefined;
    const scores: Scores = withBasket
      ? (place) => withBasket(place) + (shared ? 1 : HISTORY_BESIDE_BASKET) * own(place)
      : own;
    return select(
      catalogue,
      request.explore ? this.exploring(scores) : scores,
      request,
      isAdmitted,
      among && [...new Set(among)],
    ).map(({ item, place, score }) => ({
      ...catalogue.item(item, place),
      score,
      fallback: (by !== undefined && !shared) || !catalogue.isKnown(place),
    }));
  }

  /** Items to rate or, with no count, two to compare. */
  questions(count?: number): string[] {
    const { catalogue, fallbackItems } = this.settings;
    const compared = new Set(count === undefined ? [...(this.profile?.compared ?? [])].flat(2) : []);
    const isOpen = (item: string, entry = this.entries.get(item)): boolean =>
      !isSeen(entry) && !entry?.skipped && !compared.has(item) && !catalogue.hasLeft(item);
    if (!this.profile)
      return count === undefined
        ? []
        : (fallbackItems.length > 0 ? fallbackItems : catalogue.ids).filter((item) => isOpen(item)).slice(0, count);
    const { items } = this.profile.loaded.model;
    const choose = count === undefined ? bestPair : bestQuestions;
    return choose(this.profile.posterior(), (row) => isOpen(items[row]), count as number).map((row) => items[row]);
  }

  reasons(item: string, count: number): string[] {
    if (!this.profile) return [];
    const { model, rowOf } = this.profile.loaded;
    const { eventWeights } = this.settings;
    const own = [...this.entries.values()].filter(
      (entry) => entry.item !== item && valueOf(entry, model.feedback, eventWeights) !== undefined,
    );
    return topPositions(
      creditsFor(this.profile.posterior(), eventsOf(own, model.feedback, rowOf, eventWeights), rowOf(item)),
      count,
    ).map((i) => own[i].item);
  }

  /** The draw is kept while the model is, so that a shelf does not change each time it is shown. */
  private exploring(scores: Scores): Scores {
    const live = this.settings.catalogue.trained?.model.live;
    // The draw only orders a shelf and never leaves the device, so it needs no CSPRNG.
    // oxlint-disable-next-line no-restricted-properties
    const salt = (this.salt ??= Math.random() * 2 ** 32);
    return live ? (place) => scores(place) + explorationBonus(live, place, salt) : scores;
  }

  private scores(): Scores {
    const { catalogue, now } = this.settings;
    const time = now();
    const scores = byPlace(catalogue, this.profile?.scorer(time) ?? (() => 0));
    const { apart } = catalogue;
    return apart ? withWords(catalogue, apart.model, this.eventsAt(apart, time), scores) : scores;
  }

  /** Of someone who has used these items just now, and nothing else. */
  private viewOf(items: string[]): View {
    const { settings } = this;
    const rating = settings.catalogue.source?.model.scale.high;
    return new View(
      items.map((item) => ({ item, rating, clicks: 1, time: settings.now() })),
      { ...settings, decay: 1 },
    );
  }

  private eventsAt({ model, rowOf }: LoadedModel, time: number): LiveEvents {
    const inOrder = [...this.entries.values()].sort((a, b) => a.time - b.time);
    return liveEventsOf(inOrder, model.feedback, rowOf, this.settings.eventWeights, time);
  }
}
