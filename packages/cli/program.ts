import { Command, Option } from 'commander';
import { InputError } from '@hushrec/shared/errors';
import { printable, STUDIES } from '@hushrec/simulator';
import manifest from './package.json' with { type: 'json' };
import { addFeedbackFlags, addFileFlags, addReplayFlags, addSimulationFlags, list, single } from './flags.js';
import { lazily } from './lazily.js';
import { addServerCommands } from './server-commands.js';
import * as values from './values.js';

/** Runs one command line. Gives the message to print if it failed. */
export async function runCommand(args: string[]): Promise<unknown> {
  try {
    await newProgram().parseAsync(args, { from: 'user' });
    return undefined;
  } catch (error) {
    // A system error names its own cause and path. Anything else is a fault of ours, so the stack is shown.
    const expected = error instanceof InputError || (error instanceof Error && 'syscall' in error);
    return expected ? `error: ${printable(error.message)}` : error;
  }
}

function newProgram(): Command {
  const program = new Command('hushrec')
    .description('A federated recommender with user-level differential privacy.')
    .version(manifest.version)
    .showHelpAfterError('Add --help to see the options.');

  const simulate = program.command('simulate').description('train on virtual devices and measure the accuracy');
  addSimulationFlags(simulate, single);
  simulate.option('--predictions <file>', 'write the predictions for the test events as CSV');
  simulate.addOption(
    list('--study <name>', `device features to measure: ${STUDIES.join(', ')}`, values.oneOf(STUDIES)),
  );
  addReplayFlags(simulate);
  addFileFlags(simulate);
  simulate.action(lazily(() => import('./commands/simulate.js')));

  const sweep = program.command('sweep').description('simulate a grid of settings and write a report');
  addSimulationFlags(sweep, list);
  sweep
    .option('--repeats <n>', 'runs of each setting, with different seeds', values.wholeNumber(1, 1000), 3)
    .option('--out <dir>', 'where results go; an interrupted sweep resumes from it', 'sweep')
    .option(
      '--queue <url>',
      'have the workers of this PostgreSQL database run the jobs. The data is stored there until the sweep ends',
    );
  addReplayFlags(sweep);
  addFileFlags(sweep);
  sweep.action(lazily(() => import('./commands/sweep.js')));

  program
    .command('worker')
    .description('run the jobs of sweeps that were given --queue')
    // The variable keeps a password out of the list of processes.
    .addOption(
      new Option('--queue <url>', "the sweeps' PostgreSQL database").env('HUSHREC_QUEUE').makeOptionMandatory(),
    )
    .option('--threads <n>', 'jobs at a time (default: one for each core, up to 8)', values.wholeNumber(1, 256))
    .action(lazily(() => import('./commands/worker.js')));

  const inspect = program
    .command('inspect')
    .description('show how a file is read: its columns, first rows, totals and what is set aside')
    .option('--data <file>', 'events')
    .option('--items <file>', 'a catalogue')
    .option('--json', 'print one JSON object');
  addFeedbackFlags(inspect);
  addFileFlags(inspect);
  inspect.action(lazily(() => import('./commands/inspect.js')));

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

  addServerCommands(program);

  return program;
}
