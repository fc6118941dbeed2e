import type { Mechanism } from '../terms.js';
import { duchiRandomiser } from './duchi.js';
import { harmonyRandomiser } from './harmony.js';
import { hashingRandomiser } from './hashing.js';
import type { Randomiser } from './mechanism.js';
import { privUnitRandomiser } from './privunit.js';

export const RANDOMISERS: Record<Mechanism | 'hashing', Randomiser> = {
  harmony: harmonyRandomiser,
  duchi: duchiRandomiser,
  privunit: privUnitRandomiser,
  hashing: hashingRandomiser,
};
