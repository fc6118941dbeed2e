import type { Mechanism } from '../terms.js';
import { duchiCollector } from './duchi.js';
import { harmonyCollector } from './harmony.js';
import type { Collector } from './mechanism.js';
import { privUnitCollector } from './privunit.js';

export const COLLECTORS: Record<Mechanism, Collector> = {
  harmony: harmonyCollector,
  duchi: duchiCollector,
  privunit: privUnitCollector,
};
