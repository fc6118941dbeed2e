import type { Catalogue } from '../../../catalogue/catalogue.js';
import { isListed } from '../../../catalogue/catalogue.js';
import { hashText } from '../../../math/hash.js';
import { topPositions } from '../../../math/search.js';
import { MOST_PAIRS, type Pair } from '../../../parameters/pairs-file.js';
import { signedCell } from '../../../queries/live/pairs.js';
import { denoiseRatios } from '../popularity/ratios.js';
import { candidatesAmong } from './candidates.js';
import { sharesIn, type Sketch } from './sketch.js';

/** A pair's count is expected to follow the product of its items' shares to this power. Below 1, since rare items keep together. */
const POPULARITY_POWER = 0.75;
/** Each pass takes out of a cell what the last one gave to its other pairs. More passes change little. */
const PASSES = 3;
/** Pairs that share a cell would all claim it at once, so a pass goes only this part of the way. */
const DAMPING = 0.6;
/** How far a pair's log count is first taken to be from its band's. Most pairs never meet, and a few often do. */
const SPREAD = 3;
/** In deviations of the noise. It is taken off each pair's count, so that mere guesses stay out. */
const LEAST_COUNT = 0.05;
const LEAST_STRENGTH = 0.02;

/** One sketch's view of the candidates: each one's signed cell, and its count if its affinity were 1. */
interface Reading {
  sketch: Sketch;
  cells: Int32Array;
  expected: Float32Array;
}

/** Of each candidate's affinity. */
interface Beliefs {
  means: Float64Array;
  variances: Float64Array;
}

/**
 * The pairs that stand out from the noise of all the sketches together. A pair's count in a round is taken to be the
 * round's weight x (share x share)^power x the pair's own affinity, so a round counts most for what was popular in it.
 * Affinities are solved by message passing, as in compressed sensing (Donoho, Maleki and Montanari 2009), under priors
 * that are fitted to each band. `gain` is the part of all counts that goes beyond what the bands alone foretell, in nats.
 */
export function decodeSketches(sketches: Sketch[], catalogue: Catalogue): { pairs: Pair[]; gain: number } {
  const latest = sketches[sketches.length - 1];
  const items = latest.items.filter((item) => isListed(catalogue, item));
  const [numbers, keys] = [Int32Array.from(items, catalogue.numberOf), Uint32Array.from(items, hashText)];
  const { firsts, seconds, bands } = candidatesAmong(catalogue, numbers);
  const { length } = firsts;
  const readings = sketches.map((sketch): Reading => {
    const odds = sharesIn(sketch, items).map((share) => share ** POPULARITY_POWER);
    const [cells, expected] = [new Int32Array(length), new Float32Array(length)];
    for (let i = 0; i < length; i++) {
      cells[i] = signedCell(sketch, keys[firsts[i]], keys[seconds[i]]);
      expected[i] = sketch.weight * odds[firsts[i]] * odds[seconds[i]];
    }
    return { sketch, cells, expected };
  });

  const beliefs = { means: new Float64Array(length), variances: new Float64Array(length) };
  const levels = new Float64Array(length);
  for (let pass = 1; pass <= PASSES; pass++) {
    const [evidence, precisions] = [new Float64Array(length), new Float64Array(length)];
    for (const reading of readings) measure(reading, beliefs, evidence, precisions);
    for (const band of bands) {
      const level = update(band, evidence, precisions, beliefs, pass < PASSES ? DAMPING : 1);
      for (const i of band) levels[i] = level;
    }
  }

  const [strengths, now] = [new Float64Array(length), readings[readings.length - 1].expected];
  let gain = 0;
  for (let i = 0; i < length; i++) {
    let squares = 0;
    for (const { expected } of readings) squares += expected[i] * expected[i];
    strengths[i] = beliefs.means[i] * Math.sqrt(squares) - LEAST_COUNT;
    const [count, usual] = [now[i] * beliefs.means[i], now[i] * levels[i]];
    if (count > 0) gain += (count * Math.log(count / usual) - count + usual) / latest.weight;
  }
  const best = topPositions(strengths, MOST_PAIRS, (i) => strengths[i] > LEAST_STRENGTH);
  return { pairs: best.map((i) => [numbers[firsts[i]], numbers[seconds[i]], strengths[i]]), gain };
}

/** Adds what one sketch says of each affinity, by weighted least squares: its cell less the cell's other pairs. */
function measure(
  { sketch: { sums, first, end }, cells, expected }: Reading,
  { means, variances }: Beliefs,
  evidence: Float64Array,
  precisions: Float64Array,
): void {
  const [left, doubts] = [new Float64Array(sums), new Float64Array(end)];
  for (let i = 0; i < cells.length; i++) {
    left[cells[i] >> 1] -= (cells[i] & 1 ? -expected[i] : expected[i]) * means[i];
    doubts[cells[i] >> 1] += expected[i] * expected[i] * variances[i];
  }
  // Pairs that are not read add to the noise.
  let squares = 0;
  for (let cell = first; cell < end; cell++) squares += left[cell] * left[cell];
  const noise = Math.max(1, squares / (end - first));
  for (let i = 0; i < cells.length; i++) {
    const cell = cells[i] >> 1;
    const weight = expected[i] / (noise + Math.max(0, doubts[cell] - expected[i] * expected[i] * variances[i]));
    evidence[i] += weight * ((cells[i] & 1 ? -left[cell] : left[cell]) + expected[i] * means[i]);
    precisions[i] += weight * expected[i];
  }
}

/** Denoises one band's affinities. Gives their common level, which is at least its own deviation. */
function update(
  band: number[],
  evidence: Float64Array,
  precisions: Float64Array,
  { means, variances }: Beliefs,
  damping: number,
): number {
  let [sum, all] = [0, 0];
  for (const i of band) {
    sum += evidence[i] / Math.sqrt(precisions[i]);
    all += Math.sqrt(precisions[i]);
  }
  const level = Math.max(sum, Math.sqrt(band.length)) / all;
  const [ratios, noises] = [new Float64Array(band.length), new Float64Array(band.length)];
  band.forEach((i, k) => {
    ratios[k] = evidence[i] / precisions[i] / level;
    noises[k] = 1 / Math.sqrt(precisions[i]) / level;
  });
  const posterior = denoiseRatios(ratios, noises, SPREAD);
  band.forEach((i, k) => {
    means[i] += damping * (level * posterior.means[k] - means[i]);
    variances[i] = level * level * posterior.variances[k];
  });
  return level;
}
