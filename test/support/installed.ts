import { expect } from 'vitest';
import { run } from './command.js';

export async function expectToRun(cwd: string, program: string, ...args: string[]) {
  const { code, stdout, stderr } = await run(program, args, { cwd });
  expect(code, stdout + stderr).toBe(0);
  return stdout;
}

export async function expectToSimulate(folder: string) {
  const output = await expectToRun(folder, 'npx', 'hushrec', 'simulate', '--users', '300', '--json');
  expect(JSON.parse(output).users).toBe(300);
}
