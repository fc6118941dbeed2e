import { execFileSync, spawn } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';

const HUSHREC = fileURLToPath(new URL('../../bin/hushrec.js', import.meta.url));
const ITEMS = fileURLToPath(new URL('items.csv', import.meta.url));
export const PRIVACY = { trust: 'central', maxEpsilon: 4 } as const;

/** Runs `hushrec init` and `hushrec serve` in a scratch folder that goes when this process does. */
export async function startAggregator(siteOrigin: string): Promise<{ url: string; secret: string }> {
  const folder = mkdtempSync(join(tmpdir(), 'hushrec-react-'));
  process.on('exit', () => rmSync(folder, { recursive: true, force: true, maxRetries: 5 }));
  const flags = `--feedback clicks --trust ${PRIVACY.trust} --epsilon ${PRIVACY.maxEpsilon} --allow-origin ${siteOrigin}`;
  execFileSync(process.execPath, [HUSHREC, 'init', folder, '--items', ITEMS, ...flags.split(' ')]);
  const [secret] = JSON.parse(readFileSync(join(folder, 'keys.json'), 'utf8')).enrolment;

  const child = spawn(process.execPath, [HUSHREC, 'serve', folder, '--port', '0'], {
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  process.prependListener('exit', () => child.kill('SIGKILL'));
  return new Promise((resolve, reject) => {
    createInterface(child.stdout).on('line', (line) => {
      const { url } = JSON.parse(line);
      if (url) resolve({ url, secret });
    });
    child.on('exit', () => reject(new Error('The aggregator stopped.')));
  });
}
