import type { Step, StepName } from './step.js';
import { calibrationStep } from './steps/calibration.js';
import { countsStep, itemsStep } from './steps/dp-als.js';
import { evaluateStep } from './steps/evaluate.js';
import { gradientStep } from './steps/gradient.js';
import { audienceStep, pairsStep, popularityStep } from './steps/profiles.js';
import { sketchStep } from './steps/sketch.js';
import { slopesStep } from './steps/slopes.js';
import { spreadStep } from './steps/spread.js';
import { summaryStep } from './steps/summary.js';
import { tasteStep } from './steps/taste.js';

/**
 * Everything that a device will compute for a server. A history becomes a sum like this: `contribute` runs the round's
 * steps, the privacy layer clips, adds up and noises their answers, and `training/` reads the result.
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
