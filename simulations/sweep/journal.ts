import { createHash } from 'node:crypto';
import { appendFileSync, existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import type { Dataset } from '@hushrec/data';
import { InputError } from '@hushrec/shared/errors';
import type { Job, Outcome } from '../jobs/job.js';

const entrySchema = z.object({
  version: z.number(),
  key: z.string(),
  outcome: z.custom<Outcome>((value) => typeof value === 'object'),
});

/**
 * Finished jobs, a line each, so that a sweep can go on after an interruption. A job's key covers its data and all its
 * settings, so a result is only ever reused for the very same run.
 */
export class Journal {
  private readonly outcomes = new Map<string, Outcome>();
  private readonly dataKeys: Map<number, string>;
  private readonly path: string;

  constructor(
    folder: string,
    populations: Dataset[],
    private readonly release: string,
  ) {
    this.path = join(folder, 'journal.jsonl');
    this.dataKeys = new Map(populations.map((dataset) => [dataset.userIds.length, hashOfData(dataset)]));
    for (const line of existsSync(this.path) ? readFileSync(this.path, 'utf8').split('\n') : []) {
      const entry = parseEntry(line);
      if (entry && entry.version !== 1)
        throw new InputError(`${this.path} is from a newer Hushrec. Upgrade, or choose another --out.`);
      if (entry) this.outcomes.set(entry.key, entry.outcome);
    }
  }

  get(job: Job): Outcome | undefined {
    return this.outcomes.get(this.keyOf(job));
  }

  add(job: Job, outcome: Outcome): void {
    const key = this.keyOf(job);
    // The line break comes first, to end whatever an interrupted write left behind.
    appendFileSync(this.path, `\n${JSON.stringify({ version: 1, key, outcome })}`);
    this.outcomes.set(key, outcome);
  }

  private keyOf(job: Job): string {
    return createHash('sha256')
      .update(JSON.stringify([this.release, this.dataKeys.get(job.users), job]))
      .digest('hex');
  }
}

/** A line that was cut short is not an entry; its job runs again. */
function parseEntry(line: string): z.infer<typeof entrySchema> | undefined {
  try {
    return entrySchema.parse(JSON.parse(line));
  } catch {
    return undefined;
  }
}

function hashOfData({ feedback, scale, catalogue, train, test, timeline }: Dataset): string {
  const hash = createHash('sha256').update(JSON.stringify([feedback, scale, catalogue]));
  for (const { starts, items, values } of timeline ? [train, test, timeline.visits] : [train, test]) {
    hash.update(starts).update(items).update(values);
  }
  if (timeline) hash.update(timeline.firstVisits).update(timeline.days).update(String(timeline.hasInventedDays));
  if (timeline?.sessions) hash.update(timeline.sessions);
  if (timeline?.sample) hash.update(`sample ${timeline.sample}`);
  return hash.digest('hex');
}
