import { Command, Option } from 'commander';
import { InputError } from '@hushrec/shared/errors';
import { printable, STUDIES } from '@hushrec/simulator';
import manifest from './package.json' with { type: 'json' };
import { addExamples } from './examples.js';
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

export function newProgram(): Command {
  const program = new Command('hushrec')
    .description('Recommends items to your visitors while their histories stay on their own devices.')
    .version(manifest.version)
    .showHelpAfterError('Add --help to see the options.');

  const simulate = program
    .command('simulate')
    .description('train on simulated devices and measure how good the recommendations are');
  addSimulationFlags(simulate, single);
  simulate.option('--predictions <file>', 'write the predictions for the test events to this CSV file');
  simulate.addOption(
    list('--study <name>', `also measure these features of the SDK: ${STUDIES.join(', ')}`, values.oneOf(STUDIES)),
  );
  addReplayFlags(simulate);
  addFileFlags(simulate);
  simulate.action(lazily(() => import('./commands/simulate.js')));

  const sweep = program
    .command('sweep')
    .description('simulate every combination of several settings and compare the results');
  addSimulationFlags(sweep, list);
  sweep
    .option(
      '--repeats <n>',
      'how many times to run each combination, with different seeds',
      values.wholeNumber(1, 1000),
      3,
    )
    .option('--out <dir>', 'the folder for the results, from which an interrupted sweep also resumes', 'sweep')
    .option(
      '--queue <url>',
      'hand the jobs to "hushrec worker" processes through this PostgreSQL database, which holds your data until the sweep ends',
    );
  addReplayFlags(sweep);
  addFileFlags(sweep);
  sweep.action(lazily(() => import('./commands/sweep.js')));

  program
    .command('worker')
    .description('run jobs for sweeps that were started with --queue')
    // The variable keeps a password out of the list of processes.
    .addOption(
      new Option('--queue <url>', 'the PostgreSQL database that the sweeps use')
        .env('HUSHREC_QUEUE')
        .makeOptionMandatory(),
    )
    .option(
      '--threads <n>',
      'how many jobs to run at once (default: one for each core, up to 8)',
      values.wholeNumber(1, 256),
    )
    .action(lazily(() => import('./commands/worker.js')));

  const inspect = program
    .command('inspect')
    .description('show how Hushrec reads a file, and which rows it sets aside')
    .option('--data <file>', 'a file of events')
    .option('--items <file>', 'a catalogue file')
    .option('--save-mapping <file>', 'save which column is which, for --mapping')
    .option('--json', 'print the result as JSON');
  addFeedbackFlags(inspect);
  addFileFlags(inspect);
  inspect.action(lazily(() => import('./commands/inspect.js')));

  program
    .command('budget')
    .description('work out the noise that an epsilon needs, or the epsilon that some noise gives')
    .option('--epsilon <e>', 'find the least noise that stays within this epsilon', values.epsilon)
    .option(
      '--noise-multiplier <z>',
      'find the epsilon for Gaussian noise that is this many times the most that one person can change a sum',
      values.numberThat((z) => z >= 1e-6, 'a number from 0.000001'),
    )
    .requiredOption('--releases <n>', 'how many noisy sums are released', values.wholeNumber(1, 1e9))
    .option('--delta <d>', "the chance that epsilon's bound may fail", values.delta, 1e-5)
    .option('--json', 'print the result as JSON')
    .action(lazily(() => import('./commands/budget.js')));

  program
    .command('audit')
    .description('test by experiment that Hushrec reveals no more than its epsilon claims')
    .option('--seed <n>', 'the random seed; use a different seed for an independent audit', values.seed, 1)
    .option('--json', 'print the result as JSON')
    .action(lazily(() => import('./commands/audit.js')));

  addServerCommands(program);
  addExamples(program);

  return program;
}
