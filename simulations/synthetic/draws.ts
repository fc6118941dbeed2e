import type { Random } from '@hushrec/data';

export function normal(random: Random): number {
  return Math.sqrt(-2 * Math.log(1 - random())) * Math.cos(2 * Math.PI * random());
}

/** Draws positions in proportion to their weights, in constant time, by Walker's alias method. */
export class WeightedDraw {
  private readonly keepChance: Float32Array;
  private readonly alias: Int32Array;

  constructor(weights: number[]) {
    const total = weights.reduce((sum, weight) => sum + weight, 0);
    const heights = weights.map((weight) => (weight * weights.length) / total);
    const short: number[] = [];
    const tall: number[] = [];
    heights.forEach((height, at) => (height < 1 ? short : tall).push(at));
    this.keepChance = new Float32Array(weights.length).fill(1);
    this.alias = new Int32Array(weights.length);
    for (let low = short.pop(); low !== undefined && tall.length > 0; low = short.pop()) {
      const high = tall[tall.length - 1];
      this.keepChance[low] = heights[low];
      this.alias[low] = high;
      heights[high] -= 1 - heights[low];
      if (heights[high] < 1) short.push(...tall.splice(-1));
    }
  }

  draw(uniform: number): number {
    const scaled = uniform * this.alias.length;
    const slot = Math.floor(scaled);
    return scaled - slot < this.keepChance[slot] ? slot : this.alias[slot];
  }
}
