import { execFileSync, spawn } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import type { PrivacyOptions } from '@hushrec/client-sdk';
import { PRODUCTS } from './catalogue.js';
import { SHOPPERS } from './shoppers.js';

const HUSHREC = fileURLToPath(new URL('../../bin/hushrec.js', import.meta.url));
const EPSILON = 8;

export interface RunningAggregator {
  url: string;
  privacy: PrivacyOptions;
  secrets: { enrolment: string[]; admin: string };
}

/** Runs `hushrec init` and `hushrec serve` in a scratch folder that goes when this process does. */
export async function startAggregator(trust: PrivacyOptions['trust'], shopOrigin: string): Promise<RunningAggregator> {
  const scratch = mkdtempSync(join(tmpdir(), 'hushrec-shop-'));
  process.on('exit', () => rmSync(scratch, { recursive: true, force: true, maxRetries: 5 }));
  const [items, folder] = [join(scratch, 'items.json'), join(scratch, 'aggregator')];
  writeFileSync(items, JSON.stringify(PRODUCTS.map(({ id, tags }) => ({ id, tags }))));

  const flags = `--scale 1:5 --trust ${trust} --epsilon ${EPSILON} --users ${SHOPPERS} --window 20 --evaluate --allow-origin ${shopOrigin}`;
  const helper = trust === 'split' ? await startHelper(join(scratch, 'helper')) : undefined;
  hushrec('init', folder, '--items', items, ...flags.split(' '), ...(helper?.flags ?? []));
  const url = await serve(folder);
  const { signingKey } = await (await fetch(`${url}/v1/round`)).json();
  return {
    url,
    privacy: { trust, maxEpsilon: EPSILON, serverKey: signingKey, helperKey: helper?.key },
    secrets: JSON.parse(readFileSync(join(folder, 'keys.json'), 'utf8')),
  };
}

/** Here one person runs both servers, which shows how it works and protects no one. */
async function startHelper(folder: string): Promise<{ flags: string[]; key: string }> {
  hushrec('init', folder, '--role', 'helper', '--epsilon', String(EPSILON));
  const invitation = join(folder, 'invitation.json');
  return {
    flags: ['--helper-url', await serve(folder), '--invitation', invitation],
    key: JSON.parse(readFileSync(invitation, 'utf8')).helperKeys[0],
  };
}

function hushrec(...args: string[]): string {
  return execFileSync(process.execPath, [HUSHREC, ...args], { encoding: 'utf8' });
}

function serve(folder: string): Promise<string> {
  // Training never pauses here, so that a visitor always finds a round. Their own device still stops at its budget.
  const endless = {
    HUSHREC_EVERY_DAYS: '0',
    HUSHREC_BUDGET_EPSILON: '1000',
    HUSHREC_LIMITS_REQUESTS_PER_MINUTE: '1000000',
  };
  const child = spawn(process.execPath, [HUSHREC, 'serve', folder, '--port', '0'], {
    env: { ...process.env, ...endless },
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  process.prependListener('exit', () => child.kill('SIGKILL'));
  return new Promise((resolve, reject) => {
    createInterface(child.stdout).on('line', (line) => JSON.parse(line).url && resolve(JSON.parse(line).url));
    child.on('exit', () => reject(new Error('The aggregator stopped.')));
  });
}
