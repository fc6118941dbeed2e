import { isListed } from '@hushrec/shared/catalogue';
import { topPositions, total } from '@hushrec/shared/math';
import { type EventWeights, isKnown, type Published } from '@hushrec/shared/parameters';
import {
  coefficientOf,
  describeItems,
  type Described,
  explorationBonus,
  hasLeft,
  HISTORY_BESIDE_BASKET,
  hiddenAt,
  liftFrom,
  likenessTo,
  personalScores,
  type Rules,
  type Scores,
  select,
  similarScores,
  type TimedEvents,
  trendingScores,
  vectorIndex,
} from '@hushrec/shared/ranking';
import type { HistoryEntry, Item, Prediction, Recommendation, RecommendOptions } from '../api.js';
import { demandLength, type Result } from '../details.js';
import { eventsOf, timedEventsOf, valueOf } from '../events.js';
import { allowedLink } from './links.js';
import { isSeen, Profile } from './profile.js';
import { bestPair, bestQuestions } from './questions.js';
import type { RankRequest } from './rank-request.js';
import { creditsFor } from './reasons.js';

export interface Request extends Omit<Rules, 'admits'> {
  where?: (item: Item) => unknown;
  exclude: string[];
  seen: NonNullable<RecommendOptions['seen']>;
  seenAs?: string;
  basket: string[];
  explore?: boolean;
  /** Rank by likeness to these items, or by recent popularity, and not for this user. */
  by?: string[] | 'trend';
}

export interface ViewSettings {
  published: Published;
  eventWeights: EventWeights;
  fallbackItems: string[];
  decay: number;
  links?: string[];
  now(this: void): number;
}

/** Answers about items, by id. Until the model is trained or live, every answer is a fallback. */
export class View {
  private salt?: number;
  private latestDescribed?: Described;
  readonly entries = new Map<string, HistoryEntry>();
  private readonly profile: Profile;

  constructor(
    entries: HistoryEntry[],
    readonly settings: ViewSettings,
  ) {
    const { published, decay, eventWeights } = settings;
    this.profile = new Profile(
      published,
      eventWeights,
      decay,
      (time) => this.eventsAt(time),
      () => this.described(),
    );
    for (const entry of entries) this.update(entry.item, entry);
  }

  /** False if the view must be built again: under decay, an event that has faded cannot be taken back out. */
  update(item: string, entry?: HistoryEntry): boolean {
    const old = this.entries.get(item);
    if (entry) this.entries.set(item, entry);
    else this.entries.delete(item);
    if (old?.details !== entry?.details) this.latestDescribed = undefined;
    this.profile.replace(item, old, entry);
    return this.settings.decay === 1 || !isSeen(old);
  }

  item(item: string): Item | undefined {
    const { catalogue } = this.settings.published;
    return isListed(catalogue, item) ? this.copyOf(item, catalogue.numberOf(item)) : undefined;
  }

  predict(item: string): Prediction {
    const { published, now } = this.settings;
    const { catalogue, factors, live, rowOf, isTrained } = published;
    if (!isTrained) {
      const ratings = [...this.entries.values()].flatMap(({ rating }) => rating ?? []);
      return { item, value: ratings.length > 0 ? total(ratings) / ratings.length : null, fallback: true };
    }
    const [row, posterior] = [rowOf(item), this.profile.posterior()];
    const fallback = live ? catalogue.numberOf(item) === catalogue.size : row === factors.items.length;
    if (factors.feedback !== 'ratings') return { item, fallback, value: this.profile.score(now(), item) };
    return {
      item,
      fallback,
      value: posterior.userModel.predict(row, posterior.mean),
      interval: posterior.interval(row),
      chances: posterior.chances(row),
    };
  }

  list(request: Request): Recommendation[] {
    const { seen, seenAs, basket, by, where } = request;
    const { published, fallbackItems, now } = this.settings;
    const { catalogue, isTrained, hasDetails } = published;
    const excluded = new Set([...request.exclude, ...basket, ...(Array.isArray(by) ? by : [])]);
    const wasSeen = (entry?: HistoryEntry): boolean =>
      seenAs === undefined ? isSeen(entry) : Boolean(entry?.events?.some(([type]) => type === seenAs));
    const admits = (item: string, number: number): boolean =>
      !excluded.has(item) &&
      (seen === 'include' || wasSeen(this.entries.get(item)) === (seen === 'only')) &&
      (!where || Boolean(where(this.lent(item, number))));
    const standIns = isTrained ? [] : seen !== 'only' ? fallbackItems : hasDetails ? [] : [...this.entries.keys()];
    const given = request.among ?? (standIns.length > 0 ? standIns : undefined);
    const among = given && [...new Set(given)];
    const few = among && Int32Array.from(new Set(among.map(catalogue.numberOf)));
    const candidates = few ?? catalogue.listed;

    const shared =
      by === 'trend'
        ? trendingScores(published, candidates)
        : by && similarScores(published, candidates, by.map(this.described().numberOf), this.described());
    let scores = shared ?? this.profile.scores(now(), few);
    if (basket.length > 0) {
      const [own, part] = [scores, shared ? 1 : HISTORY_BESIDE_BASKET];
      scores = this.viewOf(basket).profile.scores(now(), few);
      for (const number of candidates) scores[number] += part * own[number];
    }
    const rules = { ...request, among, admits, now: now() };
    return select(published, request.explore ? this.exploring(scores) : scores, rules).map(
      ({ item, number, score, pinned }) => {
        const result = this.copyOf(item, number) as Recommendation;
        result.score = score;
        result.fallback = (by !== undefined && !shared) || !isKnown(published, number);
        if (pinned) result.pinned = pinned;
        return result;
      },
    );
  }

  /** Undefined while the catalogue has no vectors. */
  get vectorLength(): number | undefined {
    return vectorIndex(this.settings.published.catalogue)?.basis.centre.length;
  }

  /** The places of the page's results, in their new order. */
  rank(results: Result[], { taste, shelf }: RankRequest): number[] {
    const { published, now } = this.settings;
    const { catalogue } = published;
    let length = this.vectorLength;
    for (const [place, { details }] of results.entries())
      if (details?.vector) demandLength(`results[${place}]`, details.vector, (length ??= details.vector.length));
    const described = describeItems(catalogue, [...this.entries.values(), ...results]);
    const numbers = results.map(({ item }) => described.numberOf(item));
    const held = Int32Array.from(new Set(numbers.filter((number) => number < catalogue.size)));
    // The given order already says what everyone likes, so a taste is how this user differs from one with no history.
    const [own, usual] = [this, this.viewOf([])].map(({ profile }) =>
      profile.ranker(now(), held, described).scoresOf(numbers),
    );
    const scores = personalScores(results.length, (place) => own[place] - usual[place], taste);
    const tags = (place: number): string[] => [
      ...catalogue.tags(numbers[place]),
      ...(results[place].details?.tags ?? []),
    ];
    const among = results.map(({ item }) => item);
    const rules = { count: among.length, among, results: { tags }, shelf, now: now() };
    return select(published, scores, rules).map(({ number: place }) => place);
  }

  /** Items to rate or, with no count, two to compare. */
  questions(count?: number): string[] {
    const { published, fallbackItems, now } = this.settings;
    const { catalogue, factors, live, isTrained } = published;
    const compared = new Set(count === undefined ? [...this.profile.compared].flat(2) : []);
    const isHidden = hiddenAt(published, now());
    const isOpen = (item: string, entry = this.entries.get(item)): boolean =>
      !isSeen(entry) && !entry?.skipped && !compared.has(item) && !hasLeft(published, item) && !isHidden(item);
    if (!isTrained) {
      const all =
        fallbackItems.length > 0 ? fallbackItems : Array.from(catalogue.listed, (number) => catalogue.id(number));
      return all.filter((item) => isOpen(item)).slice(0, count ?? 0);
    }
    // A click says only that the user knows the item, so the likeliest ones are asked about.
    if (live && factors.feedback !== 'ratings') {
      // No rule but hiding applies to a question.
      const best = select({ ...published, rules: [] }, this.profile.scores(now()), {
        count: count ?? 2,
        admits: (item) => isOpen(item),
      });
      return count === undefined && best.length < 2 ? [] : best.map(({ item }) => item);
    }
    const { items } = factors;
    const choose = count === undefined ? bestPair : bestQuestions;
    return choose(this.profile.posterior(), (row) => isOpen(items[row]), count as number).map((row) => items[row]);
  }

  reasons(item: string, count: number): string[] {
    const { published, eventWeights } = this.settings;
    const { catalogue, factors, live, rowOf, isTrained } = published;
    if (!isTrained) return [];
    const own = [...this.entries.values()].filter(
      (entry) => entry.item !== item && valueOf(entry, factors.feedback, eventWeights) !== undefined,
    );
    const numbers = Int32Array.from(own, (entry) => catalogue.numberOf(entry.item));
    const described = this.described();
    const target = catalogue.numberOf(item);
    const words = live && likenessTo(catalogue, numbers, [described.numberOf(item)], [1], described);
    // Pairs go both ways, so the item's own neighbours are those that lead to it.
    const lift = liftFrom(published, numbers, [target]);
    const [byWords, byPairs] = ['words', 'pairs'].map((signal) => (live ? coefficientOf(published, signal) : 0));
    const direct =
      (words ?? lift) &&
      Float64Array.from(
        numbers,
        (number, i) => byWords * (words?.[described.numberOf(own[i].item)] ?? 0) + byPairs * (lift?.[number] ?? 0),
      );
    const events = eventsOf(own, factors.feedback, rowOf, eventWeights);
    return topPositions(creditsFor(this.profile.posterior(), events, rowOf(item), direct), count).map(
      (i) => own[i].item,
    );
  }

  /** The draw is kept while the model is, so that a shelf does not change each time it is shown. */
  private exploring(scores: Scores): Scores {
    const { live } = this.settings.published;
    // The draw only orders a shelf and never leaves the device, so it needs no CSPRNG.
    // oxlint-disable-next-line no-restricted-properties
    const salt = (this.salt ??= Math.random() * 2 ** 32);
    return live ? scores.map((score, number) => score + explorationBonus(live.popularity, number, salt)) : scores;
  }

  /** Of someone who has used these items just now, and nothing else. */
  private viewOf(items: string[]): View {
    const { settings } = this;
    const rating = settings.published.factors.scale.high;
    return new View(
      items.map((item) => ({
        item,
        rating,
        clicks: 1,
        time: settings.now(),
        details: this.entries.get(item)?.details,
      })),
      { ...settings, decay: 1 },
    );
  }

  private described(): Described {
    return (this.latestDescribed ??= describeItems(this.settings.published.catalogue, this.entries.values()));
  }

  private eventsAt(time: number): TimedEvents {
    const inOrder = [...this.entries.values()].sort((a, b) => a.time - b.time);
    return timedEventsOf(inOrder, this.settings.published, this.settings.eventWeights, time);
  }

  /** Its tags and numbers are the catalogue's own, so it is only lent to a filter. */
  private lent(item: string, number: number): Item {
    const { published, links } = this.settings;
    const { title, tags = [], numbers = {}, url, image, published: time } = published.catalogue.details(number);
    return {
      item,
      title,
      tags,
      numbers,
      url: allowedLink(url, links),
      image: allowedLink(image, links),
      published: time,
    };
  }

  private copyOf(item: string, number: number): Item {
    const { title, tags, numbers, url, image, published } = this.lent(item, number);
    const copy: Item = { item, tags: [...tags], numbers: { ...numbers } };
    if (title) copy.title = title;
    if (url) copy.url = url;
    if (image) copy.image = image;
    if (published) copy.published = published;
    return copy;
  }
}
