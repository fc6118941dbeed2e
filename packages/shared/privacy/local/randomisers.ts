import type { Mechanism } from '../terms.js';
import { harmonyRandomiser } from './harmony.js';
import type { Randomiser } from './mechanism.js';

export const RANDOMISERS: Record<Mechanism, Randomiser> = { harmony: harmonyRandomiser };
