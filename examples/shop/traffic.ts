import { setTimeout as sleep } from 'node:timers/promises';

/** One shopper comes in each step, which closes a round about twice a minute and leaves the machine mostly idle. */
const STEP_MILLISECONDS = 250;
/** A crowd is about three rounds' worth of visits, at a pace that lets each round be seen. */
const CROWD = { visits: 350, perStep: 10 };
/** An open page asks for news every second or so. After this long a silence, nobody is watching. */
const WATCHED_MILLISECONDS = 5000;

/** Decides when shoppers come: only while someone watches, so that a forgotten shop costs nothing. */
export class Traffic {
  visits = 0;
  private crowdUntilVisit = 0;
  private watchedUntil = 0;

  get isCrowded(): boolean {
    return this.visits < this.crowdUntilVisit;
  }

  noteWatcher(): void {
    this.watchedUntil = Date.now() + WATCHED_MILLISECONDS;
  }

  sendCrowd(): void {
    this.crowdUntilVisit = this.visits + CROWD.visits;
  }

  /** A step waits for its visits, so on a slow machine they thin out instead of piling up. */
  async run(visit: () => Promise<void>): Promise<never> {
    for (;;) {
      const arrivals = this.isCrowded ? CROWD.perStep : Number(Date.now() < this.watchedUntil);
      await Promise.all([sleep(STEP_MILLISECONDS), ...Array.from({ length: arrivals }, visit)]);
      this.visits += arrivals;
    }
  }
}
