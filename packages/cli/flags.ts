import { Option, type Command } from 'commander';
import { DATE_ORDERS, DEFAULT_DAYS, MAX_REPLAY_DAYS } from '@hushrec/data';
import { MECHANISMS, TRUST_MODES } from '@hushrec/shared/privacy';
import { FEEDBACKS, MAX_PROJECTION, RECIPE_NAMES } from '@hushrec/shared/recipes';
import { TRANSPORTS } from '@hushrec/simulator';
import * as values from './values.js';

/** Makes a flag that is one value to most commands and a comma list to `sweep`. */
type Axis = <T>(flags: string, description: string, parse: values.Parser<T>, fallback?: T) => Option;

export const single: Axis = (flags, description, parse, fallback) =>
  new Option(flags, description).argParser(parse).default(fallback);

export const list: Axis = (flags, description, parse, fallback) =>
  new Option(flags, `a comma list: ${description}`)
    .argParser((text) => [...new Set(text.split(',').map((part) => parse(part.trim())))])
    .default(fallback === undefined ? undefined : [fallback], String(fallback));

export function addFeedbackFlags(command: Command): void {
  command
    .option('--feedback <kind>', FEEDBACKS.join(', '), values.oneOf(FEEDBACKS), 'ratings')
    .option('--scale <lo:hi>', 'the rating scale, such as 1:5; for counts, the ceiling, such as 1:1000', values.scale);
}

export function addTrainingFlags(command: Command, axis: Axis): void {
  addFeedbackFlags(command);
  command
    .option('--delta <d>', 'the delta of the guarantee', values.delta, 1e-5)
    .addOption(axis('--recipe <name>', RECIPE_NAMES.join(', '), values.oneOf(RECIPE_NAMES), 'auto'))
    .addOption(
      axis(
        '--mechanism <name>',
        `${MECHANISMS.join(', ')}, under local (default: the least variance)`,
        values.oneOf(MECHANISMS),
      ),
    )
    .option(
      '--projection <q>',
      'project each contribution onto this many random rows',
      values.wholeNumber(1, MAX_PROJECTION),
    )
    .option(
      '--central-epsilon <e>',
      'under local: the aggregator adds noise too, for this epsilon on the model',
      values.epsilon,
    );
}

/** Every command that reads a file takes all of these, so that they read alike. */
export function addFileFlags(
  command: Command,
  eventsHelp = 'the types of event to read, each with its worth in clicks, such as view=1,purchase=5',
): void {
  command
    .optionsGroup('Reading files (detected unless given):')
    .option('--user-column <name|number>', 'the column of user ids')
    .option('--item-column <name|number>', 'the column of item ids')
    .option('--value-column <name|number>', 'the column of ratings or counts, or none')
    .option('--time-column <name|number>', 'the column of times, or none')
    .option('--event-column <name|number>', 'the column of event types, or none')
    .option('--id-column <name|number>', 'the column of ids in --items, if it is not --item-column')
    .option(
      '--exclude-column <name|number>',
      'a column of --items that visitors must not see; may be repeated',
      values.repeated,
    )
    .option('--events <type=weight,...>', eventsHelp, values.eventWeights)
    .option('--unrated <value>', 'a value that means no rating, such as 0; may be repeated', values.repeated)
    .option('--date-order <order>', 'day-first or month-first, for dates such as 01/02/2024', values.oneOf(DATE_ORDERS))
    .option('--strict', 'stop at a row or cell that would be set aside')
    .option('--delimiter <text>', 'what separates columns')
    .option('--encoding <name>', 'such as utf-8 or windows-1252')
    .option('--decimal <mark>', 'point or comma', values.oneOf(['point', 'comma']));
}

export function addReplayFlags(command: Command): void {
  const visits = values.numberThat((mean) => mean >= 1, 'a number from 1, such as 3');
  command
    .optionsGroup('Replaying visits:')
    .option('--replay', 'play the events in order of time through a live deployment')
    .option('--visits <v>', 'for a file with no times: the mean number of visits a user', visits)
    .option(
      '--days <d>',
      `the days that those visits are spread over (default: ${DEFAULT_DAYS})`,
      values.wholeNumber(1, MAX_REPLAY_DAYS),
    );
}

export function addSimulationFlags(command: Command, axis: Axis): void {
  command
    .option('--data <file>', 'events: user, item and value (default: an invented population)')
    .option('--test <file>', 'held-out events (default: a random part of --data)')
    .option('--items <file>', 'the catalogue, with any titles, tags and numbers')
    .addOption(axis('--users <n>', 'the size of the population (default: 5000, or all of --data)', values.users))
    .addOption(axis('--trust <mode>', TRUST_MODES.join(', '), values.oneOf(TRUST_MODES), 'central'))
    .addOption(
      axis('--epsilon <e>', "each user's budget for the whole plan or, in a replay, for a period", values.epsilon, 4),
    );
  addTrainingFlags(command, axis);
  command
    .option(
      '--participation <p>',
      'the chance that a device is online in a round, or shares at a visit',
      values.fraction,
      1,
    )
    .option('--transport <kind>', 'memory, or http over loopback', values.oneOf(TRANSPORTS), 'memory')
    .option('--seed <n>', 'one seed gives one result', values.seed, 1)
    .option('--json', 'print one JSON object');
}
