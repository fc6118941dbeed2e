import type { Milestone } from '../store/milestones.js';
import type { Store } from '../store/store.js';
import type { Health } from './health-schema.js';

type Steps = Pick<Health['setup'], Milestone['name']>;

/** Ticks the steps of setting up, and stores them so that they hold for every replica and after a restart. */
export class SetupSteps {
  private stored = new Map<Milestone['name'], Milestone>();
  private visit?: Omit<Milestone, 'name'>;
  /** A step that was done before this process first looked has no known date. */
  private hasLooked = false;

  constructor(
    private readonly store: Store,
    private readonly hasReports: () => Promise<boolean>,
  ) {}

  /** A page or an app has called. It costs no write, since `read` stores it. */
  noteVisit(origin?: string): void {
    if (!this.visit || (origin && !this.visit.origin))
      this.visit = { at: this.store.clock.date(), origin: origin ?? null };
  }

  async read(): Promise<Steps> {
    // It is the last to be stored.
    if (!this.stored.has('firstRelease')) await this.update();
    const step = (name: Milestone['name']): Steps['snippetSeen'] => {
      const found = this.stored.get(name);
      return { isDone: found !== undefined, at: found?.at ?? undefined, origin: found?.origin ?? undefined };
    };
    return { snippetSeen: step('snippetSeen'), firstReport: step('firstReport'), firstRelease: step('firstRelease') };
  }

  private async update(): Promise<void> {
    const { milestones, clock } = this.store;
    const stored = new Map((await milestones.all()).map((milestone) => [milestone.name, milestone]));
    const releasedAt = await milestones.oldestRelease();
    const hasReport = releasedAt !== undefined || stored.has('firstReport') || (await this.hasReports());
    const dated = (at: number): Omit<Milestone, 'name'> => ({ at: this.hasLooked ? at : null, origin: null });
    const reached = {
      snippetSeen: this.visit ?? (hasReport && dated(clock.date())),
      firstReport: hasReport && dated(clock.date()),
      firstRelease: releasedAt !== undefined && dated(clock.date(releasedAt)),
    };
    for (const name of Object.keys(reached) as Milestone['name'][]) {
      if (stored.has(name) || !reached[name]) continue;
      const milestone = { name, ...reached[name], at: reached[name].at && Math.round(reached[name].at) };
      stored.set(name, milestone);
      // On a full disk the step is shown all the same, and stored at a later look.
      await milestones.add(milestone).catch(() => {});
    }
    [this.stored, this.hasLooked] = [stored, true];
  }
}
