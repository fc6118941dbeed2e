import type { Database } from './schema.js';

/** What one transaction adds to the number and the weight of each window's reports. */
export class WindowCounts {
  private readonly changes = new Map<number, { reports: number; weight: number }>();

  constructor(private readonly run: number) {}

  /** A negative weight takes a report out. */
  add(window: number, weight: number): void {
    const change = this.changes.get(window) ?? { reports: 0, weight: 0 };
    this.changes.set(window, { reports: change.reports + Math.sign(weight), weight: change.weight + weight });
  }

  /** In one order on every replica, so that they cannot deadlock. A round without windows has no row to change. */
  async store(db: Database): Promise<void> {
    for (const [number, { reports, weight }] of [...this.changes].sort(([a], [b]) => a - b))
      await db
        .updateTable('windows')
        .set((eb) => ({ reports: eb('reports', '+', reports), weight: eb('weight', '+', weight) }))
        .where((eb) => eb.and({ run: this.run, number }))
        .execute();
  }
}
