import { type Command, Option } from 'commander';
import { DATE_ORDERS, DEFAULT_DAYS, DEFAULT_SAMPLE, ITEM_ROLES, MAX_REPLAY_DAYS, roleFlag } from '@hushrec/data';
import { FEEDBACKS } from '@hushrec/shared/parameters';
import { MECHANISMS, TRUST_MODES } from '@hushrec/shared/privacy';
import { MAX_PROJECTION } from '@hushrec/shared/queries';
import { RECIPE_NAMES } from '@hushrec/shared/training';
import { TRANSPORTS } from '@hushrec/simulator';
import { applyMapping } from './mapping.js';
import * as values from './values.js';

/** Makes a flag that is one value to most commands and a comma list to `sweep`. */
type Axis = <T>(flags: string, description: string, parse: values.Parser<T>, fallback?: T) => Option;

export const single: Axis = (flags, description, parse, fallback) =>
  new Option(flags, description).argParser(parse).default(fallback);

export const list: Axis = (flags, description, parse, fallback) =>
  new Option(flags, `${description}; separate several values with commas`)
    .argParser((text) => [...new Set(text.split(',').map((part) => parse(part.trim())))])
    .default(fallback === undefined ? undefined : [fallback], String(fallback));

export function addFeedbackFlags(command: Command): void {
  command
    .option(
      '--feedback <kind>',
      `what the model learns from: ${FEEDBACKS.join(', ')}`,
      values.oneOf(FEEDBACKS),
      'ratings',
    )
    .option(
      '--scale <lo:hi>',
      'the lowest and highest rating, such as 1:5, or the range of counts, such as 1:1000',
      values.scale,
    );
}

export function addTrainingFlags(command: Command, axis: Axis): void {
  addFeedbackFlags(command);
  command
    .option('--delta <d>', "the chance that epsilon's bound may fail", values.delta, 1e-5)
    .addOption(
      axis(
        '--recipe <name>',
        `the method for scheduled training: ${RECIPE_NAMES.join(', ')}`,
        values.oneOf(RECIPE_NAMES),
        'auto',
      ),
    )
    .addOption(
      axis(
        '--mechanism <name>',
        `how a device adds noise under --trust local: ${MECHANISMS.join(', ')} (default: the least noisy)`,
        values.oneOf(MECHANISMS),
      ),
    )
    .option(
      '--projection <q>',
      'in scheduled training, shrink each query of a report to this many random rows',
      values.wholeNumber(1, MAX_PROJECTION),
    )
    .option(
      '--central-epsilon <e>',
      'in scheduled training under --trust local, make the server add noise too, so that the model has this epsilon',
      values.epsilon,
    );
}

const ROLE_HELP: Record<(typeof ITEM_ROLES)[number], string> = {
  title: 'titles',
  description: 'descriptions',
  tags: 'tags or categories (repeat the flag for several)',
  price: 'prices',
  salePrice: 'sale prices',
  link: 'links to pages',
  image: 'links to pictures',
  availability: 'stock levels or availability',
  published: 'times of publication',
  vector: 'vectors',
  parent: "each variant's product",
};

/** Every command that reads a file takes all of these, so that they read alike. */
export function addFileFlags(
  command: Command,
  eventsHelp = 'the event types to read, each with its strength (how much it counts), such as view=1,purchase=5',
): void {
  command
    .optionsGroup('Reading files (Hushrec detects the columns and the format unless you give them):')
    .option('--mapping <file>', 'take these flags from a file that "inspect --save-mapping" wrote')
    .hook('preAction', applyMapping)
    .option('--user-column <name|number>', 'the column of user ids')
    .option('--item-column <name|number>', 'the column of item ids')
    .option('--value-column <name|number>', 'the column of ratings or counts, or "none"')
    .option('--time-column <name|number>', 'the column of times, or "none"')
    .option('--event-column <name|number>', 'the column of event types, or "none"')
    .option('--id-column <name|number>', 'the column of ids in the --items file, if it differs from --item-column');
  for (const role of ITEM_ROLES)
    command.option(
      `${roleFlag(role)} <name|number>`,
      `the column of ${ROLE_HELP[role]} in --items, or "none"`,
      values.repeated,
    );
  command
    .option(
      '--exclude-column <name|number>',
      'a column of --items that visitors must not see; may be repeated',
      values.repeated,
    )
    .option('--events <type=strength,...>', eventsHelp, values.eventWeights)
    .option('--unrated <value>', 'a value that means no rating, such as 0; may be repeated', values.repeated)
    .option('--date-order <order>', 'day-first or month-first, for dates such as 01/02/2024', values.oneOf(DATE_ORDERS))
    .option('--strict', 'stop with an error instead of setting aside a row or cell that cannot be used')
    .option('--delimiter <text>', 'the text that separates columns')
    .option('--encoding <name>', 'the text encoding, such as utf-8 or windows-1252')
    .option('--decimal <mark>', 'the decimal mark: point or comma', values.oneOf(['point', 'comma']));
}

export function addReplayFlags(command: Command): void {
  const visits = values.numberThat((mean) => mean >= 1, 'a number from 1, such as 3');
  command
    .optionsGroup('Replaying visits:')
    .option('--replay', 'play the events in order of time through a live deployment')
    .option('--sessions', 'a visit is a run of events at most 30 minutes apart, and the clock follows the events')
    .option(
      '--sample <n>',
      `how many visits to score (default: all, or ${DEFAULT_SAMPLE} with --sessions)`,
      values.wholeNumber(1, 1e9),
    )
    .option('--visits <v>', 'the average number of visits that each user makes, if the file has no times', visits)
    .option(
      '--days <d>',
      `how many days to spread --visits over (default: ${DEFAULT_DAYS})`,
      values.wholeNumber(1, MAX_REPLAY_DAYS),
    );
}

export function addSimulationFlags(command: Command, axis: Axis): void {
  command
    .option('--data <file>', 'a file of events, with a user, an item and a value in each row (default: invented data)')
    .option(
      '--test <file>',
      'a file of events that are used only to score the model (default: a random part of --data)',
    )
    .option('--items <file>', 'the catalogue, with any titles, tags and numbers')
    .addOption(axis('--users <n>', 'how many users to simulate (default: 5000, or all of --data)', values.users))
    .addOption(
      axis('--trust <mode>', `the trust mode: ${TRUST_MODES.join(', ')}`, values.oneOf(TRUST_MODES), 'central'),
    )
    .addOption(
      axis(
        '--epsilon <e>',
        "each user's privacy budget for the whole run, or for each period of a replay",
        values.epsilon,
        4,
      ),
    );
  addTrainingFlags(command, axis);
  command
    .option(
      '--participation <p>',
      'the chance that a device reports in a round, or at a visit in a replay',
      values.fraction,
      1,
    )
    .option(
      '--transport <kind>',
      'how devices reach the server: memory, or http on this machine',
      values.oneOf(TRANSPORTS),
      'memory',
    )
    .option('--seed <n>', 'the random seed; the same seed gives the same result', values.seed, 1)
    .option('--json', 'print the result as JSON');
}
