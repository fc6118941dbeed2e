import type { Mechanism } from '../terms.js';
import { harmonyCollector } from './harmony.js';
import type { Collector } from './mechanism.js';

export const COLLECTORS: Record<Mechanism, Collector> = { harmony: harmonyCollector };
