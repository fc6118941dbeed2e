import type { Command } from 'commander';
import { addFileFlags, addTrainingFlags, single } from './flags.js';
import { lazily } from './lazily.js';
import * as values from './values.js';

const ROTATABLE = ['signing', 'sealing', 'enrolment', 'channel', 'admin'] as const;

export function addServerCommands(program: Command): void {
  const inFolder = (name: string, description: string): Command =>
    program.command(name).description(description).argument('<dir>', "the deployment's folder");

  const init = inFolder('init', "write a deployment's config and keys")
    .option(
      '--role <role>',
      'leader, or helper for split trust, which needs only --epsilon',
      values.oneOf(['leader', 'helper']),
      'leader',
    )
    .option('--items <file>', 'the catalogue')
    .option(
      '--history <file>',
      'past orders or ratings to start the model from, at a cost of --epsilon to each user id',
    )
    .option('--trust <mode>', 'central, split or local', values.oneOf(['central', 'split', 'local']))
    .requiredOption(
      '--epsilon <e>',
      "each user's budget for 30 days or, with --users, for one training run",
      values.epsilon,
    )
    .option(
      '--users <n>',
      'make a scheduled deployment, for this many users in every round (default: a live one)',
      values.users,
    )
    .option('--helper-url <url>', "under split: the helper's address")
    .option('--invitation <file>', "under split: the invitation.json from the helper's operator")
    .option(
      '--require-proofs',
      "under split with --users: take only reports that prove their norm, as a live deployment does. The first release's SDK cannot",
    )
    .option(
      '--min-reports <n>',
      'the fewest reports that close a round (default: by their weight if live, a quarter of --users, or 100 for a helper)',
      values.users,
    )
    .option('--window <seconds>', 'how long a round waits for more reports (default: 3600)', values.wholeNumber(0, 1e8))
    .option('--evaluate', 'end each run with a charged round on how well the model does')
    .option('--allow-origin <origin...>', 'web origins that may call the aggregator')
    .option('--open-enrolment', 'take reports without tokens; for trials only');
  addTrainingFlags(init, single);
  addFileFlags(
    init,
    'the types of event that apps may track and that are read from --history, each with its worth in clicks (default for apps: view=1,click=1,cart=3,purchase=5)',
  );
  init.action(lazily(() => import('./commands/init.js')));

  inFolder('serve', 'run the aggregator')
    .option('--port <n>', 'default 8080; 0 takes a free one', values.wholeNumber(0, 65535))
    .option('--host <h>', 'default 127.0.0.1')
    .action(lazily(() => import('./commands/serve.js')));

  inFolder('doctor', 'check a deployment and the way to it, changing nothing')
    .option('--url <url>', 'the address that apps use or, for a helper, that its leader uses')
    .option('--json', 'print one JSON object')
    .action(lazily(() => import('./commands/doctor.js')));

  inFolder('token', 'mint an enrolment token, to try a deployment')
    .requiredOption('--account <name>', 'whom it is for')
    .option('--lifetime <seconds>', 'default 900', values.wholeNumber(1, 86_400))
    .action(lazily(() => import('./commands/token.js')));

  const catalogue = inFolder(
    'catalogue',
    'replace the whole catalogue, and any changes made through the API; devices get it at their next sync',
  )
    .requiredOption('--items <file>', 'the new catalogue')
    .option('--include-column <name>', 'undo an earlier --exclude-column; may be repeated', values.repeated);
  addFileFlags(catalogue);
  catalogue.action(lazily(() => import('./commands/catalogue.js')));

  inFolder('live', 'turn a scheduled deployment into a live one, keeping its model')
    .option(
      '--carry-over <to>',
      "whom earlier runs' charges count against: accounts, all of them, or only the devices that paid",
      values.oneOf(['accounts', 'devices']),
      'accounts',
    )
    .action(lazily(() => import('./commands/live.js')));

  inFolder('rotate', 'replace a key')
    .argument('<key>', ROTATABLE.join(', '), values.oneOf(ROTATABLE))
    .action(lazily(() => import('./commands/rotate.js')));

  inFolder('backup', 'copy the ledger and the models to a file, while serving')
    .argument('<file>', 'a new file')
    .action(lazily(() => import('./commands/backup.js')));

  inFolder('restore', 'fill an empty database from a backup')
    .argument('<file>', 'what backup wrote')
    .option(
      '--no-later-runs',
      'you know that no run started and no live report came after the backup, so the budget need not be held',
    )
    .action(lazily(() => import('./commands/restore.js')));

  inFolder('recover', 'give a helper a new ledger, after its database was lost, moved or rolled back')
    .option(
      '--no-later-runs',
      'you know that the database lacks no run, as after a move, so the budget need not be held',
    )
    .action(lazily(() => import('./commands/recover.js')));
}
