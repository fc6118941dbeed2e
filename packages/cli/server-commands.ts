import type { Command } from 'commander';
import { addFileFlags, addTrainingFlags, single } from './flags.js';
import { lazily } from './lazily.js';
import * as values from './values.js';

const ROTATABLE = ['signing', 'sealing', 'enrolment', 'channel', 'admin'] as const;

export function addServerCommands(program: Command): void {
  const inFolder = (name: string, description: string): Command =>
    program.command(name).description(description).argument('<dir>', "the deployment's folder");

  const init = inFolder('init', "create a deployment's folder, with its config, catalogue and keys")
    .option(
      '--role <role>',
      'leader, or helper for the second server under --trust split. A helper needs only --epsilon',
      values.oneOf(['leader', 'helper']),
      'leader',
    )
    .option('--items <file>', 'the catalogue file, or the URL of a feed that the server will follow')
    .option(
      '--history <file>',
      'a file of past orders or ratings to train the first model on. This costs each person in the file --epsilon',
    )
    .option('--trust <mode>', 'the trust mode: central, split or local', values.oneOf(['central', 'split', 'local']))
    .requiredOption(
      '--epsilon <e>',
      "each visitor's privacy budget for 30 days, or for one run if you give --users. Smaller is more private",
      values.epsilon,
    )
    .option(
      '--users <n>',
      'make a scheduled deployment that expects this many reports in each round (default: a live deployment)',
      values.users,
    )
    .option('--helper-url <url>', "the helper's address, for --trust split")
    .option('--invitation <file>', "the invitation.json from the helper's operator, for --trust split")
    .option(
      '--require-proofs',
      'with --trust split and --users, accept only reports that prove they are within their weight. A live deployment does this by default. The first version of the SDK cannot send proofs',
    )
    .option(
      '--min-reports <n>',
      'the fewest reports with which a round can close (default: a quarter of --users, or 100 for a helper; a live round goes by the total weight of its reports)',
      values.users,
    )
    .option('--window <seconds>', 'how long a round waits for more reports (default: 3600)', values.wholeNumber(0, 1e8))
    .option(
      '--evaluate',
      'end each scheduled run with a round that measures the quality of the model and uses some of the budget',
    )
    .option(
      '--allow-origin <origin...>',
      'the web origins whose pages may call the server, such as https://shop.example',
    )
    .option('--url <url>', 'the address at which visitors will reach the server, for the snippet', values.serverUrl)
    .option(
      '--guests',
      'also accept reports from visitors who have no token, and cap what each network address can add. This needs a live deployment',
    )
    .option('--open-enrolment', 'accept reports without tokens. Use this only for trials');
  addTrainingFlags(init, single);
  addFileFlags(
    init,
    'the event types that apps may track and that are read from --history, each with a strength that says how much it counts (default for apps: view=1,click=1,cart=3,purchase=5)',
  );
  init.action(lazily(() => import('./commands/init.js')));

  inFolder('serve', 'run the server')
    .option(
      '--port <n>',
      'the port to listen on, or 0 for any free port (default: from the config, or 8080)',
      values.wholeNumber(0, 65535),
    )
    .option('--host <h>', 'the address to listen on (default: from the config, or 127.0.0.1)')
    .action(lazily(() => import('./commands/serve.js')));

  inFolder(
    'snippet',
    'print the HTML to paste into your pages. Under split and local, also copy the script to <dir>/hushrec',
  )
    .option(
      '--url <url>',
      'the address at which visitors reach the server (default: from the config)',
      values.serverUrl,
    )
    .action(lazily(() => import('./commands/snippet.js')));

  inFolder('doctor', 'check a deployment for problems, without changing anything')
    .option(
      '--url <url>',
      'also check the running server at the address that apps use. For a helper, give the address that its leader uses',
    )
    .option('--json', 'print the result as JSON')
    .action(lazily(() => import('./commands/doctor.js')));

  inFolder('token', 'print a token, so that you can try a deployment without a backend')
    .requiredOption('--account <name>', 'the account that the token is for')
    .option('--lifetime <seconds>', 'how long the token is valid (default: 900)', values.wholeNumber(1, 86_400))
    .action(lazily(() => import('./commands/token.js')));

  const catalogue = inFolder('catalogue', 'replace the whole catalogue, including any changes made through the API')
    .requiredOption('--items <file>', 'the new catalogue file, or its URL')
    .option('--dry-run', 'say what would change, and write nothing')
    .option('--include-column <name>', 'undo an earlier --exclude-column; may be repeated', values.repeated);
  addFileFlags(catalogue);
  catalogue.action(lazily(() => import('./commands/catalogue.js')));

  inFolder('live', 'turn a scheduled deployment into a live one, keeping its model')
    .option(
      '--carry-over <to>',
      'who is charged for the earlier runs: "accounts" for every account, or "devices" for only the devices that took part',
      values.oneOf(['accounts', 'devices']),
      'accounts',
    )
    .action(lazily(() => import('./commands/live.js')));

  inFolder('rotate', 'replace a key')
    .argument('<key>', `the key to replace: ${ROTATABLE.join(', ')}`, values.oneOf(ROTATABLE))
    .action(lazily(() => import('./commands/rotate.js')));

  inFolder('backup', 'copy the ledger and the models to a file, even while the server runs')
    .argument('<file>', 'the file to write, which must not exist yet')
    .action(lazily(() => import('./commands/backup.js')));

  inFolder('restore', 'fill an empty database from a backup')
    .argument('<file>', 'a file that "hushrec backup" wrote')
    .option(
      '--no-later-runs',
      'do not count the budget as spent for a period. Use this only if no run started and no live report arrived after the backup',
    )
    .action(lazily(() => import('./commands/restore.js')));

  inFolder('recover', 'give a helper a new ledger, after its database was lost, moved or rolled back')
    .option(
      '--no-later-runs',
      'do not count the budget as spent for a period. Use this only if the database still has every run, for example after a move',
    )
    .action(lazily(() => import('./commands/recover.js')));
}
