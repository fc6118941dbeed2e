import { execFileSync, spawn } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import type { PrivacyOptions } from '@hushrec/client-sdk';
import { PRODUCTS } from './catalogue.js';

const HUSHREC = fileURLToPath(new URL('../../bin/hushrec.js', import.meta.url));
/** Everyone's budget for 30 days, the visitor's and each shopper's alike. */
const EPSILON = 4;
/** Left to itself a round waits for hours or days. Here it closes with this many reports, once it is this old. */
const ROUND = { reports: 100, seconds: 3 };

export interface RunningAggregator {
  url: string;
  privacy: PrivacyOptions;
  /** Where `init` puts the script's files under `split` and `local`, for the site to host. */
  scriptFolder: string;
  secrets: { enrolment: string[]; admin: string };
}

/** Runs `hushrec init` and `hushrec serve` in a scratch folder that goes when this process does. */
export async function startAggregator(trust: PrivacyOptions['trust'], shopOrigin: string): Promise<RunningAggregator> {
  const scratch = mkdtempSync(join(tmpdir(), 'hushrec-shop-'));
  process.on('exit', () => rmSync(scratch, { recursive: true, force: true, maxRetries: 5 }));
  const [items, folder] = [join(scratch, 'items.json'), join(scratch, 'aggregator')];
  writeFileSync(items, JSON.stringify(PRODUCTS));

  const flags = `--guests --feedback clicks --trust ${trust} --epsilon ${EPSILON} --min-reports ${ROUND.reports} --window ${ROUND.seconds} --allow-origin ${shopOrigin}`;
  const helper = trust === 'split' ? await startHelper(join(scratch, 'helper')) : undefined;
  hushrec('init', folder, '--items', items, ...flags.split(' '), ...(helper?.flags ?? []));
  const url = await serve(folder);
  const { signingKey } = await (await fetch(`${url}/v1/round`)).json();
  return {
    url,
    privacy: { trust, maxEpsilon: EPSILON, serverKey: signingKey, helperKey: helper?.key },
    scriptFolder: join(folder, 'hushrec'),
    secrets: JSON.parse(readFileSync(join(folder, 'keys.json'), 'utf8')),
  };
}

/** From the metrics that anyone may read. Each live round is a run, and they are numbered from 1. */
export async function roundsClosed(url: string): Promise<number> {
  const metrics = await (await fetch(`${url}/metrics`)).text();
  return Number(/^hushrec_run (\d+)/m.exec(metrics)?.[1]) - 1;
}

/** Here one person runs both servers, which shows how it works and protects no one. */
async function startHelper(folder: string): Promise<{ flags: string[]; key: string }> {
  hushrec('init', folder, '--role', 'helper', '--epsilon', String(EPSILON), '--min-reports', String(ROUND.reports));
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
  const child = spawn(process.execPath, [HUSHREC, 'serve', folder, '--port', '0'], {
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  process.prependListener('exit', () => child.kill('SIGKILL'));
  return new Promise((resolve, reject) => {
    createInterface(child.stdout).on('line', (line) => JSON.parse(line).url && resolve(JSON.parse(line).url));
    child.on('exit', () => reject(new Error('The aggregator stopped.')));
  });
}
