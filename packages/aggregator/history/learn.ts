import { randomBytes } from 'node:crypto';
import type { CatalogueItem } from '@hushrec/shared/catalogue';
import { toHex } from '@hushrec/shared/encoding';
import { type LivePublished, type Parts, publishedOf } from '@hushrec/shared/parameters';
import { FULL_WEIGHT, Random, type RandomBytes } from '@hushrec/shared/privacy';
import {
  type DeploymentSettings,
  learnRelease,
  liveTaskOf,
  openLiveRound,
  WHOLE_ROUND,
} from '@hushrec/shared/protocol';
import { type LiveMemory, startMemory } from '@hushrec/shared/training';
import { isSelection, Selector } from '../catalogue/selection.js';
import { withManifest } from '../rounds/publishing.js';
import { filesOf } from '../rounds/stored.js';
import { takeCensus } from './census.js';
import type { HistoryModel } from './file.js';
import { answersOf, type PastEvent, personOf } from './person.js';
import { ChargedSums } from './sums.js';

/**
 * The first pass finds what is popular, and the last counts pairs. Those between are steps for the factors if people have
 * many items, and otherwise count pairs too. They share the budget equally.
 */
const PASSES = 4;
/** A file is read only once, so its pairs are worth counting at this many times fewer people than a site's. */
const PAIRS_REACH = 4;
/** With this many people for each unit of noise the model's sizes are near their limits, so more would only take time. */
const ENOUGH_PEOPLE = 30_000;
/** A gradient ranks the whole catalogue, which is most of a person's time, and the blend's dozen weights need few. */
const ENOUGH_GRADIENTS = 800;
/** Noise takes many random bytes, so they are fetched in bulk. */
const RANDOM_REFILL_BYTES = 2 ** 16;

/**
 * Runs the live recipe over a file's people: a noisy census, then a fixed number of passes. Who is in the file is
 * private, so the noisy count stands wherever a round would have its reports' number or weight. Only tests give `source`.
 */
export function learnHistory(
  deployment: DeploymentSettings,
  items: CatalogueItem[],
  histories: PastEvent[][],
  source: RandomBytes = randomBytes,
): HistoryModel {
  // The operator has the file already, so there is nobody for another trust mode to keep it from.
  const settings = { ...deployment, trust: 'central', mechanism: undefined } as const;
  const random = new Random(source, RANDOM_REFILL_BYTES);
  const sums = new ChargedSums(settings, random);
  const listed = new Set(items.map(({ id }) => id));
  const everyone = histories
    .map((events) => personOf(events, settings.feedback))
    .filter((person) => person.items.some((item) => listed.has(item)));
  const { people, recentFrom } = takeCensus(settings, sums, everyone);

  const [task, files] = [liveTaskOf(settings), filesOf()];
  const selector = new Selector(settings);
  const chanceFor = (enough: number): number => Math.min(1, (enough * Math.max(1, task.noise)) / people);
  const chance = chanceFor(ENOUGH_PEOPLE);
  const gradientPart = chanceFor(ENOUGH_GRADIENTS) / chance;
  const open = (memory: LiveMemory, before?: Parts, asksPairs = false): ReturnType<typeof openLiveRound> => {
    const next = { seed: toHex(random.bytes(16)), createdAt: 0, skipsQuality: true, chances: { blend: gradientPart } };
    // Pairs wait for the first pass to find what is popular, and need more people than a small file has.
    const terms = { asksPairs, mostWeight: before ? PAIRS_REACH * chance * people : 0 };
    const held = selector.select(items, memory);
    return openLiveRound(settings, memory, held, { ...next, ...terms, isSelection: isSelection(held) }, files, before);
  };
  let opened = open(startMemory(task));
  for (let left = PASSES; left > 0; left--) {
    const [round] = opened.plan.rounds;
    const published = publishedOf(opened.parts) as LivePublished;
    const pass = { queries: round.queries, published, recentFrom };
    const asked = everyone.filter(() => random.coin(chance));
    const released = sums.release(round, 1 / left, asked, (person) =>
      answersOf(person, pass, random.coin(gradientPart)),
    );
    const reports = chance * people;
    const weight = (reports * released.weight) / FULL_WEIGHT;
    // No time passes between passes, so nothing fades.
    const window = { ...WHOLE_ROUND, noisy: released.noisy, weight, reports, days: 0 };
    opened = open(learnRelease(task, opened.memory, published, opened.plan, window).memory, opened.parts, left === 2);
  }
  return {
    model: withManifest(opened.parts.manifest, files).model,
    people,
    events: sums.events,
    delta: settings.delta,
  };
}
