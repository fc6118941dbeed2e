import { closeSync, openSync, writeFileSync } from 'node:fs';
import type { Dataset } from '@hushrec/data';
import type { Visit } from '../replay/schedule.js';
import type { Offer } from '../replay/score.js';
import { csvLine } from './csv.js';

/** Writes a replay's lists as they are made, since forty lines a visit would not fit in memory for long. */
export class OfferFile {
  private descriptor?: number;

  constructor(
    private readonly path: string,
    private readonly dataset: Dataset,
  ) {}

  add({ user, day, times }: Visit, offer: Offer): void {
    const { userIds, catalogue, timeline } = this.dataset;
    const when = timeline?.sessions ? Math.floor(times[0] / 1000) : day;
    const lines = (['all', 'new'] as const).flatMap((list) =>
      offer[list].map((item, place) => csvLine([userIds[user], when, list, catalogue[item].id, place + 1])),
    );
    writeFileSync(this.opened(), lines.join(''));
  }

  close(): void {
    closeSync(this.opened());
  }

  /** Opened late, so that a replay that cannot start leaves an older file as it was. */
  private opened(): number {
    if (this.descriptor === undefined) {
      this.descriptor = openSync(this.path, 'w');
      writeFileSync(
        this.descriptor,
        csvLine(['user', this.dataset.timeline?.sessions ? 'time' : 'day', 'list', 'item', 'rank']),
      );
    }
    return this.descriptor;
  }
}
