import { fromStoredLiveMemory, type StoredLiveMemory, toStoredLiveMemory } from '@hushrec/shared/compat';
import { FormatError, pack, unpack } from '@hushrec/shared/encoding';
import { type LivePublished, type Parts, publishedOf } from '@hushrec/shared/parameters';
import { learnRelease, WHOLE_ROUND } from '@hushrec/shared/protocol';
import { isSameFeedback, type LiveMemory, type LiveTask, qualitySums, startMemory } from '@hushrec/shared/training';
import { summaryOf } from '../../monitoring/summary.js';
import type { StoredProgress } from '../../store/runs.js';
import { type FrozenRound, type LiveFacts, partsFrom } from '../stored.js';

// A live deployment's memory between stored bytes and stored bytes, so that it can learn on another thread.

const MEMORY_VERSION = 1;

/**
 * The memory after a release. Throws if it could not be gone on from. The model stays as it is: what was learned is
 * published afterwards, under the catalogue of that time.
 */
export function learnLive(frozen: FrozenRound, noisy: Float64Array, facts: LiveFacts, reports: number): StoredProgress {
  const { model, window: closing = WHOLE_ROUND, ...totals } = { ...facts, reports };
  const { task, memory } = readMemory(frozen.memory);
  const published = publishedOf(partsFrom({ ...model, bytes: frozen.model })) as LivePublished;
  const window = { ...closing, noisy, ...totals };
  const { memory: learned, release } = learnRelease(task, memory, published, frozen.plan, window);
  if (holdsNaN(learned)) throw new Error('The update is not a number.');
  const { quality } = release.estimates;
  const scores = quality && qualitySums(quality, task.reportNoise > 0);
  return {
    model: { digest: model.digest, bytes: frozen.model },
    memory: writeMemory(task, learned),
    // A summary is of the latest round, which a late window is not part of.
    quality: closing.stage === 'late' ? undefined : summaryOf(published, learned, release, scores),
  };
}

/** Goes on from the last live round, or else from the served model. */
export function memoryFor(task: LiveTask, stored?: Uint8Array, served?: Parts): LiveMemory {
  const before = stored && readMemory(stored);
  if (before && isSameFeedback(task, before.task)) return before.memory;
  // What shelves have earned does not depend on the kind of feedback.
  return { ...startMemory(task, served && publishedOf(served)), shelves: before?.memory.shelves };
}

export function writeMemory(task: LiveTask, memory: LiveMemory): Uint8Array {
  return pack({ version: MEMORY_VERSION, task, ...toStoredLiveMemory(task.feedback, memory) });
}

export function readMemory(bytes: Uint8Array): { task: LiveTask; memory: LiveMemory } {
  const stored = unpack(bytes) as unknown as StoredLiveMemory & { version: number; task: LiveTask };
  if (stored.version !== MEMORY_VERSION)
    throw new FormatError('The model was learned by a newer version of Hushrec. Upgrade this server.');
  return { task: stored.task, memory: fromStoredLiveMemory(stored.task.feedback, stored) };
}

function holdsNaN(value: unknown): boolean {
  if (value instanceof Float32Array || value instanceof Float64Array) return value.includes(NaN);
  return typeof value === 'object' && value !== null ? Object.values(value).some(holdsNaN) : Number.isNaN(value);
}
