import seedrandom from 'seedrandom';

/** Uniform on [0, 1). For simulated data only, never for privacy noise. */
export type Random = () => number;

/** Marsaglia's xorshift128, seeded by seedrandom. Its state stays in integers, which makes it several times faster. */
export function fastRandom(seed: string): Random {
  const seeder = seedrandom.alea(seed);
  const state = Int32Array.from({ length: 4 }, () => seeder.int32() | 1);
  return () => {
    const mixed = state[0] ^ (state[0] << 11);
    const last = state[3];
    state[0] = state[1];
    state[1] = state[2];
    state[2] = last;
    state[3] = last ^ (last >>> 19) ^ mixed ^ (mixed >>> 8);
    return (state[3] >>> 0) / 2 ** 32;
  };
}
