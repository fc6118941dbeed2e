import type { Command } from 'commander';

/** The arguments of a typical use of each command. */
const EXAMPLES: Record<string, string> = {
  simulate: '--data orders.csv --items items.csv --feedback clicks --replay',
  sweep: '--data ratings.csv --scale 1:5 --trust central,local --epsilon 1,4',
  worker: '--queue postgres://localhost/sweeps',
  inspect: '--data orders.csv --feedback clicks',
  budget: '--epsilon 4 --releases 10',
  audit: '--seed 2',
  init: 'my-server --items items.csv --feedback clicks --trust central --epsilon 4',
  serve: 'my-server',
  snippet: 'my-server --url https://rec.shop.example',
  doctor: 'my-server --url https://rec.shop.example',
  token: 'my-server --account ann',
  catalogue: 'my-server --items items.csv',
  live: 'my-server',
  rotate: 'my-server admin',
  backup: 'my-server monday.backup',
  restore: 'my-server monday.backup',
  recover: 'my-helper',
};
/** A newcomer's first steps, which the program's own help shows. */
const FIRST_STEPS = ['init', 'serve'];

/** Makes every help text begin with an example. */
export function addExamples(program: Command): void {
  const shown = (names: string[]): string =>
    `Example:\n${names.map((name) => `  hushrec ${name} ${EXAMPLES[name]}\n`).join('')}`;
  program.addHelpText('before', shown(FIRST_STEPS));
  for (const command of program.commands) command.addHelpText('before', shown([command.name()]));
}
