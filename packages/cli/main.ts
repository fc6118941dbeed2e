import { Command } from 'commander';
import manifest from '../../package.json' with { type: 'json' };
import { printable } from '../../simulations/output/format.js';
import { InputError } from '../shared/errors.js';
import { addFileFlags, addSimulationFlags, addTrainingFlags, list, single } from './flags.js';
import * as values from './values.js';

/** Each command's code is loaded only when it runs, so that none pays for another's libraries. */
function lazily<A extends unknown[]>(
  load: () => Promise<{ run(...args: A): Promise<void> | void }>,
): (...args: A) => Promise<void> {
  return async (...args) => (await load()).run(...args);
}

const program = new Command('hushrec')
  .description('A federated recommender with user-level differential privacy.')
  .version(manifest.version)
  .showHelpAfterError('Add --help to see the options.');

const simulate = program.command('simulate').description('train on virtual devices and measure the accuracy');
addSimulationFlags(simulate, single);
simulate.option('--predictions <file>', 'write the predictions for the test events as CSV');
addFileFlags(simulate);
simulate.action(lazily(() => import('./commands/simulate.js')));

const sweep = program.command('sweep').description('simulate a grid of settings and write a report');
addSimulationFlags(sweep, list);
sweep
  .option('--repeats <n>', 'runs of each setting, with different seeds', values.wholeNumber(1, 1000), 3)
  .option('--out <dir>', 'where results go; an interrupted sweep resumes from it', 'sweep');
addFileFlags(sweep);
sweep.action(lazily(() => import('./commands/sweep.js')));

program
  .command('budget')
  .description('convert between epsilon and Gaussian noise')
  .option('--epsilon <e>', 'find the least noise for this epsilon', values.epsilon)
  .option(
    '--noise-multiplier <z>',
    'find the epsilon of this noise',
    values.numberThat((z) => z >= 1e-6, 'a number from 0.000001'),
  )
  .requiredOption('--releases <n>', 'how many noisy sums are released', values.wholeNumber(1, 1e9))
  .option('--delta <d>', 'the delta of the guarantee', values.delta, 1e-5)
  .option('--json', 'print one JSON object')
  .action(lazily(() => import('./commands/budget.js')));

program
  .command('audit')
  .description('attack each mechanism and whole plans, and compare the measured epsilon with the claim')
  .option('--seed <n>', 'another seed gives an independent audit', values.seed, 1)
  .option('--json', 'print one JSON object')
  .action(lazily(() => import('./commands/audit.js')));

const init = program
  .command('init')
  .description("write a deployment's config and keys")
  .argument('<dir>', 'a new folder')
  .requiredOption('--items <file>', 'the catalogue')
  .requiredOption('--trust <mode>', 'central or local', values.oneOf(['central', 'local']))
  .requiredOption('--epsilon <e>', "each user's budget for one training run", values.epsilon)
  .requiredOption('--users <n>', 'how many users you expect to answer a round', values.users)
  .option('--min-reports <n>', 'the fewest reports that close a round (default: a quarter of --users)', values.users)
  .option('--window <seconds>', 'how long a round waits for the rest (default: 3600)', values.wholeNumber(0, 1e8));
addTrainingFlags(init, single);
addFileFlags(init);
init.action(lazily(() => import('./commands/init.js')));

program
  .command('serve')
  .description('run the aggregator')
  .argument('<dir>', 'a folder that init made')
  .option('--port <n>', 'default 8080; 0 takes a free one', values.wholeNumber(0, 65535))
  .option('--host <h>', 'default 127.0.0.1')
  .action(lazily(() => import('./commands/serve.js')));

try {
  await program.parseAsync();
} catch (error) {
  // A system error names its own cause and path. Anything else is a fault of ours, so the stack is shown.
  const expected = error instanceof InputError || (error instanceof Error && 'syscall' in error);
  console.error(expected ? `error: ${printable(error.message)}` : error);
  process.exit(1);
}
