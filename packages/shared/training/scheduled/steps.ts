import { audienceStep } from './auto/steps/audience.js';
import { calibrationStep } from './auto/steps/calibration.js';
import { pairsStep } from './auto/steps/pairs.js';
import { popularityStep } from './auto/steps/popularity.js';
import { slopesStep } from './auto/steps/slopes.js';
import { spreadStep } from './auto/steps/spread.js';
import { summaryStep } from './auto/steps/summary.js';
import { tasteStep } from './auto/steps/taste.js';
import { countsStep } from './dp-als/counts.js';
import { itemsStep } from './dp-als/items.js';
import { evaluateStep } from './evaluation/evaluate.js';
import { gradientStep } from './ldp-gd/gradient.js';
import { sketchStep } from './shortlist/sketch.js';
import type { Step, StepName } from '../../queries/step.js';

/**
 * Everything that a device will compute for a server. A history becomes a sum like this: `contribute` runs the round's
 * steps, the privacy layer clips, adds up and noises their answers, and the update in each step's file reads the
 * result.
 */
export const STEPS: Record<StepName, Step> = {
  summary: summaryStep,
  popularity: popularityStep,
  spread: spreadStep,
  slopes: slopesStep,
  audience: audienceStep,
  taste: tasteStep,
  pairs: pairsStep,
  calibration: calibrationStep,
  sketch: sketchStep,
  evaluate: evaluateStep,
  'dp-als-counts': countsStep,
  'dp-als-items': itemsStep,
  gradient: gradientStep,
};
