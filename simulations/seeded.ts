import { hashText, mix } from '../packages/shared/math/hash.js';
import { publicUniform } from '../packages/shared/math/public-random.js';
import type { RandomBytes } from '../packages/shared/privacy/random.js';

/** Repeatable bytes that stand in for the CSPRNG, so that one seed gives one result. Simulated noise protects no one. */
export function seededBytes(seed: string): RandomBytes {
  const uniform = publicUniform(seed);
  return (count) => {
    const words = new Uint32Array(Math.ceil(count / 4));
    for (let i = 0; i < words.length; i++) words[i] = uniform() * 2 ** 32;
    return new Uint8Array(words.buffer, 0, count);
  };
}

/** Each device has its own stream in each round, so the order in which devices run changes nothing. */
export function deviceBytes(seed: number, device: number, round: number): RandomBytes {
  return seededBytes(`${seed} device ${device} round ${round}`);
}

/** Says which devices are online during a round. */
export function turnout(seed: number, round: number, participation: number): (device: number) => boolean {
  const salt = hashText(`${seed} turnout ${round}`);
  return (device) => mix(mix(device) ^ salt) < participation * 2 ** 32;
}
