import { type CatalogueItem, MAX_LIVE_ITEMS } from '@hushrec/shared/catalogue';
import { fromStoredLiveMemory, toStoredLiveMemory } from '@hushrec/shared/compat';
import { FormatError, pack, unpack } from '@hushrec/shared/encoding';
import { InputError } from '@hushrec/shared/errors';
import { blankModel, MAX_MODEL_BYTES, type Model } from '@hushrec/shared/parameters';
import type { Estimate } from '@hushrec/shared/privacy';
import {
  checkLiveSettings,
  type DeploymentSettings,
  liveTaskOf,
  makeLivePlan,
  type Plan,
} from '@hushrec/shared/protocol';
import { liveRecipe, type LiveTask, qualitySums, type Release, withQuality } from '@hushrec/shared/training';
import { sizeObjection } from '../catalogue/size.js';
import { summaryOf } from '../monitoring/summary.js';
import type { StoredProgress } from '../store/runs.js';
import { NOTHING } from '../store/schema.js';
import { catalogueFrom, modelFrom, storedModel } from './stored.js';

// The live recipe between stored bytes and stored bytes, so that it can run on another thread.

const MEMORY_VERSION = 1;

/** What one live run hands to the next. */
interface Memory {
  version: number;
  task: LiveTask;
  rounds: number;
  learned: object;
}

/**
 * Opens the next round or, without `next`, brings the open round's model up to date with the catalogue. For a scheduled
 * deployment it makes the model that holds the catalogue.
 */
export interface LiveJob {
  settings: DeploymentSettings;
  /** JSON. Without it, the items of the model that is being served stay. */
  catalogue?: Uint8Array;
  /** The model that is being served, and the memory of the live run before. */
  model?: Uint8Array;
  memory?: Uint8Array;
  /** A history file has no visits to score, so its passes set `skipsQuality`. */
  next?: { seed: string; createdAt: number; skipsQuality?: boolean };
}

/** An error would lose its class on the way from a thread, so an operator's mistake travels as text. */
export type LiveOutcome = (StoredProgress & { plan?: Plan }) | { objection: string };

export function prepareLive({ settings, catalogue, model, memory, next }: LiveJob): LiveOutcome {
  try {
    const items = catalogue ? catalogueFrom(catalogue) : itemsIn(modelFrom(model as Uint8Array));
    if (settings.users !== undefined) return { model: servable(untrained(settings, items), settings), memory: NOTHING };
    checkLiveSettings(settings, items.length);
    if (next) return openRound(settings, items, memoryFor(liveTaskOf(settings), memory, model), next);
    return { model: servable(liveRecipe.relist(modelFrom(model as Uint8Array), items), settings), memory: NOTHING };
  } catch (error) {
    if (error instanceof InputError) return { objection: error.message };
    throw error;
  }
}

/** The first round of a new deployment. It throws what would stop one from starting. */
export function firstLivePlan(settings: DeploymentSettings, items: CatalogueItem[]): Plan {
  checkLiveSettings(settings, items.length);
  const tooLarge = sizeObjection(settings, items);
  if (tooLarge) throw new InputError(tooLarge);
  return openRound(settings, items, memoryFor(liveTaskOf(settings)), { seed: '', createdAt: 0 }).plan;
}

/**
 * The memory after a release. Throws if it could not be gone on from. The model stays as it is: what was learned is
 * published when the next round opens, under that round's catalogue.
 */
export function learnLive(
  frozen: { model: Uint8Array; memory: Uint8Array },
  model: Model,
  released: Estimate[],
  { digest, ...totals }: Omit<Release, 'estimates'> & { digest: string },
): StoredProgress {
  const before = readMemory(frozen.memory);
  const estimates = released.map((estimate) => ({ ...estimate, reports: Math.max(1, estimate.reports) }));
  const quality = model.live?.asksQuality ? estimates.pop() : undefined;
  const learned = liveRecipe.learn(before.task, before.learned, model, { estimates, ...totals });
  if (holdsNaN(learned)) throw new Error('The update is not a number.');
  return {
    model: { digest, bytes: frozen.model },
    memory: writeMemory({ ...before, rounds: before.rounds + 1, learned }),
    quality: summaryOf(model, learned, totals, quality && qualitySums(quality, before.task.reportNoise > 0)),
  };
}

function openRound(
  settings: DeploymentSettings,
  items: CatalogueItem[],
  before: Memory,
  { seed, createdAt, skipsQuality }: NonNullable<LiveJob['next']>,
): StoredProgress & { plan: Plan } {
  const opened = liveRecipe.open(before.task, before.learned, items, seed);
  const { memory: learned, ...opening } = skipsQuality ? opened : withQuality(opened);
  return {
    model: servable({ ...opening.model, rounds: before.rounds }, settings),
    plan: makeLivePlan(settings, opening, seed, createdAt),
    memory: writeMemory({ ...before, learned }),
  };
}

/** Goes on from the last live round, or else from the served model. Nothing carries over to another kind of feedback. */
function memoryFor(task: LiveTask, memory?: Uint8Array, model?: Uint8Array): Memory {
  const fits = ({ feedback, scale }: Pick<Model, 'feedback' | 'scale'>): boolean =>
    feedback === task.feedback &&
    (feedback !== 'ratings' || (scale.low === task.scale.low && scale.high === task.scale.high));
  const before = memory && readMemory(memory);
  if (before && fits(before.task)) return { ...before, task };
  const served = model && modelFrom(model);
  const inherited = served?.rounds && fits(served) ? served : undefined;
  return { version: MEMORY_VERSION, task, rounds: inherited?.rounds ?? 0, learned: liveRecipe.start(task, inherited) };
}

/** Nothing is asked of this model, so the round that is opened for its `live` is the cheapest kind. */
function untrained({ feedback, scale }: DeploymentSettings, items: CatalogueItem[]): Model {
  const task: LiveTask = { feedback: 'clicks', scale, noise: 1, reportNoise: 0, maxCells: MAX_LIVE_ITEMS };
  const { model } = liveRecipe.open(task, liveRecipe.start(task), items, '');
  return { ...blankModel(feedback, scale, model.items), live: model.live };
}

function itemsIn({ items, live }: Model): CatalogueItem[] {
  const left = new Set(live?.left);
  return items.flatMap((id, row) => (left.has(row) ? [] : { ...live?.details[row], id }));
}

function readMemory(bytes: Uint8Array): Memory {
  const memory = unpack(bytes) as unknown as Memory;
  if (memory.version !== MEMORY_VERSION)
    throw new FormatError('The model was learned by a newer Hushrec. Upgrade Hushrec on this machine.');
  return { ...memory, learned: fromStoredLiveMemory(memory.task.feedback, memory.learned) };
}

function writeMemory(memory: Memory): Uint8Array {
  return pack({ ...memory, learned: toStoredLiveMemory(memory.task.feedback, memory.learned) });
}

function servable(model: Model, { events }: DeploymentSettings): StoredProgress['model'] {
  const eventWeights = events && Object.entries(events);
  const stored = storedModel({ ...model, live: model.live && { ...model.live, eventWeights } });
  if (stored.bytes.length <= MAX_MODEL_BYTES) return stored;
  throw new InputError(
    `With its catalogue the model has ${stored.bytes.length} bytes, but devices accept at most ${MAX_MODEL_BYTES}. List fewer items, or shorten their titles and tags.`,
  );
}

function holdsNaN(value: unknown): boolean {
  if (value instanceof Float32Array || value instanceof Float64Array) return value.includes(NaN);
  return typeof value === 'object' && value !== null ? Object.values(value).some(holdsNaN) : Number.isNaN(value);
}
