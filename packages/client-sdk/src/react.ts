import {
  createContext,
  createElement,
  useContext,
  useEffect,
  useRef,
  useState,
  useSyncExternalStore,
  type ReactElement,
  type ReactNode,
} from 'react';
import type {
  Item,
  ItemId,
  Recommendation,
  Recommender,
  RecommenderOptions,
  RecommendOptions,
  Snapshot,
} from './api.js';
import { createRecommender, HushrecError } from './index.js';
import { type Ask, orWarn, useList, useStable } from './stable-answers.js';

export type RecommenderProviderProps = { children?: ReactNode } & (
  | {
      /** The provider opens a recommender, keeps it in sync and closes it. A new `url`, `name`, `privacy`, `store`, `links` or `section` opens another. */
      options: RecommenderOptions;
      recommender?: undefined;
    }
  | {
      /** One that the app has opened, and syncs and closes itself. */
      recommender: Recommender | undefined;
      options?: undefined;
    }
);

export interface ShelfOptions extends RecommendOptions {
  /** What the hook returns on a server, while the page hydrates, and until the device has a model. */
  initial?: readonly Recommendation[];
}

interface Opened {
  recommender?: Recommender;
  error?: HushrecError;
}

const Context = createContext<Opened | undefined>(undefined);
const UNOPENED: Opened = {};
const NO_SNAPSHOT: Snapshot = { hasModel: false, consent: false };
const noSnapshot = (): Snapshot => NO_SNAPSHOT;
const noSubscription = () => (): void => {};

/** On a server, and until storage has been read, the hooks below it give their `initial` lists, or empty answers. */
export function RecommenderProvider({ options, recommender, children }: RecommenderProviderProps): ReactElement {
  const key =
    options &&
    JSON.stringify([options.url, options.name, options.privacy, options.store, options.links, options.section]);
  const [own, setOwn] = useState<Opened & { key?: string }>(UNOPENED);
  const latest = useRef(options);
  useEffect(() => void (latest.current = options));
  useEffect(() => {
    const given = latest.current;
    if (!given) return undefined;
    let isWanted = true;
    // A token that arrives or changes later needs no new recommender.
    const token = async (): Promise<string> => {
      const { token: current = '' } = (isWanted && latest.current) || given;
      return typeof current === 'function' ? current() : current;
    };
    const opening = createRecommender({ ...given, token });
    opening.then(
      (opened) => {
        if (!isWanted) return;
        opened.startSync();
        setOwn({ key, recommender: opened });
      },
      (error) => isWanted && setOwn({ key, error }),
    );
    return () => {
      isWanted = false;
      setOwn(UNOPENED);
      opening.then((opened) => opened.close()).catch(() => {});
    };
  }, [key]);
  // One user's lists are never shown under another's name, not even for one render.
  const value = options ? (own.key === key ? own : UNOPENED) : { recommender };
  return createElement(Context.Provider, { value }, children);
}

/** For recording events and consent. Undefined until it is open. The component updates on every change. */
export function useRecommender(): Recommender | undefined {
  return useOpened().recommender;
}

/** `error` also says why the recommender could not be opened. */
export function useSnapshot(): Snapshot {
  const { snapshot, error = snapshot.error } = useOpened();
  return useStable(
    error ? { ...snapshot, error } : snapshot,
    JSON.stringify([{ ...snapshot, error: error?.code }, error?.message]),
  );
}

export function useRecommendations(options?: ShelfOptions): Recommendation[] {
  return useShelf('useRecommendations', (rec, given) => rec.recommend(given), options);
}

export function useTrending(options?: ShelfOptions): Recommendation[] {
  return useShelf('useTrending', (rec, given) => rec.trending(given), options);
}

export function useSimilar(items: ItemId | readonly ItemId[], options?: ShelfOptions): Recommendation[] {
  return useShelf('useSimilar', (rec, given) => rec.similar(items, given), options, items);
}

export function useItem(item: ItemId): Item | undefined {
  const recommender = useRecommender();
  const entry = orWarn('useItem', () => recommender?.item(item));
  return useStable(entry, JSON.stringify(entry));
}

/** This device's arm in the experiment on that shelf. Undefined on a server, until a model has arrived, and if none is running. */
export function useArm(shelf: string): string | undefined {
  const recommender = useRecommender();
  return orWarn('useArm', () => recommender?.arm(shelf));
}

/** Counts the shelf as shown while the component is mounted and `isVisible`, and again when its arm or consent changes. */
export function useShown(shelf: string, isVisible = true): void {
  const { recommender, snapshot } = useOpened();
  const arm = useArm(shelf);
  useEffect(() => {
    // A showing that cannot be stored is only missing from the count.
    if (isVisible) recommender?.shown([], { shelf }).catch(() => {});
  }, [recommender, shelf, isVisible, arm, snapshot.consent]);
}

function useShelf(hook: string, ask: Ask, options?: ShelfOptions, subject?: unknown): Recommendation[] {
  const { recommender, snapshot } = useOpened();
  const { initial, ...rest } = options ?? {};
  // Without a model the device has only bare ids, or nothing.
  const first = !snapshot.hasModel && Array.isArray(initial) ? initial : undefined;
  // Options that are no object go on as they are, to be refused.
  return useList(
    hook,
    first ? undefined : recommender,
    ask,
    options && typeof options === 'object' ? rest : options,
    subject,
    first,
  );
}

function useOpened(): Opened & { snapshot: Snapshot } {
  const opened = useContext(Context);
  if (!opened) throw new HushrecError('invalid-input', "Hushrec's hooks must be used inside a <RecommenderProvider>.");
  const { subscribe = noSubscription, getSnapshot = noSnapshot } = opened.recommender ?? {};
  const snapshot = useSyncExternalStore(subscribe, getSnapshot, noSnapshot);
  // While hydrating, the first render must match the server's.
  return snapshot === NO_SNAPSHOT ? { error: opened.error, snapshot } : { ...opened, snapshot };
}
