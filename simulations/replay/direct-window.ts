import { type Addend, FULL_WEIGHT } from '@hushrec/shared/privacy';

/** The reports of one window, each at its latest revision. They are added up when it is released. */
export class Window {
  reports = 0;
  weight = 0;
  private readonly addends = new Map<string, Addend>();

  constructor(
    readonly index: number,
    readonly openedAt: number,
  ) {}

  add(report: string, weight: number, addend: Addend): void {
    this.addends.set(report, addend);
    this.reports++;
    this.weight += weight;
  }

  remove(report: string, weight: number): void {
    this.addends.delete(report);
    this.reports--;
    this.weight -= weight;
  }

  /** Lets go of the reports, which a long round would otherwise keep in memory. */
  addTo(tally: Float64Array): Float64Array {
    for (const add of this.addends.values()) add(tally);
    this.addends.clear();
    return tally;
  }
}

export function inFullReports({
  reports,
  weight,
}: Pick<Window, 'reports' | 'weight'>): Pick<Window, 'reports' | 'weight'> {
  return { reports, weight: weight / FULL_WEIGHT };
}
