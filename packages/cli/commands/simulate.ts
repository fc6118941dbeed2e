import { printable } from '../../../simulations/output/format.js';
import { writePredictions } from '../../../simulations/output/predictions.js';
import { summarise, summariseStudies } from '../../../simulations/output/summary.js';
import { loadPopulation, type PopulationOptions } from '../../../simulations/population.js';
import type { Settings, StudyName } from '../../../simulations/settings.js';
import { simulate } from '../../../simulations/simulate.js';
import { checkOutputFile } from '../output-file.js';
import { showProgress } from '../progress.js';

export async function run(
  flags: PopulationOptions & Settings & { study?: StudyName[]; predictions?: string; json?: boolean },
): Promise<void> {
  if (flags.predictions !== undefined)
    checkOutputFile('--predictions', flags.predictions, [flags.data, flags.test, flags.items]);
  const dataset = await loadPopulation(flags);
  for (const note of dataset.notes) console.error(printable(note));
  const studies =
    flags.study &&
    (await (
      await import('../../../simulations/studies/studies.js')
    ).runStudies(flags.study, dataset, flags, showProgress));
  const { result, answers } = await simulate(dataset, flags, showProgress);
  if (flags.predictions !== undefined) await writePredictions(flags.predictions, dataset, answers);
  const seconds = Math.round(process.uptime() * 100) / 100;
  console.log(
    flags.json
      ? JSON.stringify({ ...result, studies, seconds }, null, 2)
      : summarise(result, seconds) + summariseStudies(studies ?? {}),
  );
}
