import { printable } from '../../../simulations/output/format.js';
import { writePredictions } from '../../../simulations/output/predictions.js';
import { summarise } from '../../../simulations/output/summary.js';
import { loadPopulation, type PopulationOptions } from '../../../simulations/population.js';
import type { Settings } from '../../../simulations/settings.js';
import { simulate } from '../../../simulations/simulate.js';
import { checkOutputFile } from '../output-file.js';
import { showProgress } from '../progress.js';

export async function run(
  flags: PopulationOptions & Settings & { predictions?: string; json?: boolean },
): Promise<void> {
  if (flags.predictions !== undefined)
    checkOutputFile('--predictions', flags.predictions, [flags.data, flags.test, flags.items]);
  const dataset = await loadPopulation(flags);
  for (const note of dataset.notes) console.error(printable(note));
  const { result, answers } = await simulate(dataset, flags, showProgress);
  if (flags.predictions !== undefined) await writePredictions(flags.predictions, dataset, answers);
  const seconds = Math.round(process.uptime() * 100) / 100;
  console.log(flags.json ? JSON.stringify({ ...result, seconds }, null, 2) : summarise(result, seconds));
}
