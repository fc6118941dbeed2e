import type { Command } from 'commander';
import { TRANSPORTS } from '../../simulations/settings.js';
import { MECHANISMS, TRUST_MODES } from '../shared/privacy/terms.js';
import { MAX_PROJECTION } from '../shared/recipes/projection.js';
import { RECIPE_NAMES } from '../shared/recipes/recipe.js';
import { FEEDBACKS } from '../shared/recipes/task.js';
import * as values from './values.js';

export function addTaskFlags(command: Command): void {
  command
    .option('--feedback <kind>', FEEDBACKS.join(', '), values.oneOf(FEEDBACKS), 'ratings')
    .option('--scale <lo:hi>', 'the rating scale, such as 1:5', values.scale)
    .option('--delta <d>', 'the delta of the guarantee', values.delta, 1e-5);
}

export function addMethodFlags(command: Command): void {
  command
    .option('--recipe <name>', RECIPE_NAMES.join(', '), values.oneOf(RECIPE_NAMES), 'auto')
    .option(
      '--mechanism <name>',
      `under local: ${MECHANISMS.join(', ')} (default: the least variance)`,
      values.oneOf(MECHANISMS),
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

export function addFileFlags(command: Command): void {
  command
    .optionsGroup('Reading files (detected unless given):')
    .option('--user-column <name|number>', 'the column of user ids')
    .option('--item-column <name|number>', 'the column of item ids')
    .option('--value-column <name|number>', 'the column of ratings or counts')
    .option('--delimiter <text>', 'what separates columns')
    .option('--encoding <name>', 'such as utf-8 or windows-1252')
    .option('--decimal <mark>', 'point or comma', values.oneOf(['point', 'comma']));
}

export function addSimulationFlags(command: Command): void {
  command
    .option('--data <file>', 'events: user, item and value (default: an invented population)')
    .option('--test <file>', 'held-out events (default: a random part of --data)')
    .option('--items <file>', 'the catalogue, with titles')
    .option('--users <n>', 'the size of the invented population (default: 5000)', values.users)
    .option('--trust <mode>', TRUST_MODES.join(', '), values.oneOf(TRUST_MODES), 'central')
    .option('--epsilon <e>', "each user's budget for the whole plan", values.epsilon, 4);
  addTaskFlags(command);
  addMethodFlags(command);
  command
    .option('--participation <p>', 'the chance that a device is online in a round', values.fraction, 1)
    .option('--transport <kind>', 'memory, or http over loopback', values.oneOf(TRANSPORTS), 'memory')
    .option('--seed <n>', 'one seed gives one result', values.seed, 1)
    .option('--json', 'print one JSON object');
}
