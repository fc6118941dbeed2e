import type { Command } from 'commander';
import { newProgram } from '@hushrec/cli';
import type { Blocks } from './markdown.js';

/** Fixed, so that the page does not depend on the terminal that wrote it. */
const HELP_WIDTH = 116;

export function commandBlocks(): Blocks {
  const program = newProgram();
  const sections = program.commands.map((command) => `## ${command.name()}\n\n${helpOf(command)}`);
  return { commands: [helpOf(program), ...sections].join('\n\n') };
}

function helpOf(command: Command): string {
  let help = '';
  command.configureOutput({ writeOut: (text) => (help += text), getOutHelpWidth: () => HELP_WIDTH }).outputHelp();
  return `\`\`\`text\n${help}\`\`\``;
}
