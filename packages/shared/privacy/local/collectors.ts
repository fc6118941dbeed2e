import type { Mechanism } from '../terms.js';
import { duchiCollector } from './duchi.js';
import { harmonyCollector } from './harmony.js';
import { hashingCollector } from './hashing.js';
import type { Collector } from './mechanism.js';
import { privUnitCollector } from './privunit.js';

export const COLLECTORS: Record<Mechanism | 'hashing', Collector> = {
  harmony: harmonyCollector,
  duchi: duchiCollector,
  privunit: privUnitCollector,
  hashing: hashingCollector,
};
