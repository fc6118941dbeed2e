import { hashText, mix, seededBytes } from '@hushrec/shared/math';
import { Random, type RandomBytes } from '@hushrec/shared/privacy';

export { seededBytes };

/** Each device has its own stream in each round, so the order in which devices run changes nothing. */
export function deviceBytes(seed: number, device: number, round: number): RandomBytes {
  return seededBytes(`${seed} device ${device} round ${round}`);
}

/** Says which devices are online during a round. */
export function turnout(seed: number, round: number, participation: number): (device: number) => boolean {
  const salt = hashText(`${seed} turnout ${round}`);
  return (device) => mix(mix(device) ^ salt) < participation * 2 ** 32;
}

/** A server's noise. It takes many random bytes, so they are made in bulk. */
export function noiseOf(seed: number, server: 'leader' | 'helper'): Random {
  return new Random(seededBytes(server === 'leader' ? `${seed} noise` : `${seed} helper noise`), 2 ** 16);
}
