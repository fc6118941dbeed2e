import type { WorkerRecommender } from '../worker/contract.js';

const VERSION = 1;
/** Enough for the last ten pages or so. */
const SHELVES_KEPT = 30;

type Order = [shelf: string, items: string[]];

/** Identifies this place in the tab's history, or failing that the page. */
export function pageKey(): string {
  const { navigation } = globalThis as { navigation?: { currentEntry?: { key: string } } };
  return navigation?.currentEntry?.key ?? location.href;
}

/**
 * The order in which shelves were shown, for a visitor who comes Back. It follows from the history, so it is stored only
 * with consent, and erased with any part of the history.
 */
export class ShownOrders {
  /** The page to which the visitor came Back. */
  private returnedTo?: string;
  /** This page's orders that could not be stored. They last while the browser caches the page. */
  private readonly unstored = new Map<string, string[]>();

  constructor(
    private readonly rec: WorkerRecommender,
    private readonly key: string,
  ) {
    const [navigation] = performance.getEntriesByType('navigation') as PerformanceNavigationTiming[];
    if (navigation?.type === 'back_forward') this.returnedTo = pageKey();
    addEventListener('pageshow', ({ persisted }) => persisted && (this.returnedTo = pageKey()));
    rec.subscribe(() => rec.getSnapshot().consent || this.write([]));
    const { forget, remove } = rec;
    rec.forget = () => (this.erase(), forget());
    rec.remove = (item) => (this.erase(), remove(item));
  }

  /** Undefined unless the visitor has come Back to this shelf. */
  toRestore(shelf: string): string[] | undefined {
    if (this.returnedTo !== pageKey()) return undefined;
    return this.unstored.get(shelf) ?? this.read().find(([other]) => other === shelf)?.[1];
  }

  note(shelf: string, items: string[]): void {
    if (!this.rec.getSnapshot().consent) return void this.unstored.set(shelf, items);
    this.unstored.delete(shelf);
    const orders = this.read();
    if (orders.some(([other, shown]) => other === shelf && String(shown) === String(items))) return;
    this.write([...orders.filter(([other]) => other !== shelf), [shelf, items] as Order].slice(-SHELVES_KEPT));
  }

  private erase(): void {
    this.returnedTo = undefined;
    this.unstored.clear();
    this.write([]);
  }

  private read(): Order[] {
    try {
      const { version, value } = JSON.parse(localStorage.getItem(this.key) ?? '{}');
      return version === VERSION ? value.filter(([, items]: Order) => Array.isArray(items)) : [];
    } catch {
      return [];
    }
  }

  private write(orders: Order[]): void {
    try {
      if (orders.length > 0) localStorage.setItem(this.key, JSON.stringify({ version: VERSION, value: orders }));
      else localStorage.removeItem(this.key);
    } catch {
      // Without storage, a shelf is ranked again after Back.
    }
  }
}
