import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { initFolder, initHelperFolder } from '@hushrec/aggregator';
import type { CatalogueItem } from '@hushrec/shared/catalogue';
import { type Server, startServer } from './processes.js';
import { LIMITS } from './site.js';

export const CATALOGUE = Array.from({ length: 3700 }, (_, item) => ({
  id: String(item),
  title: `kind${item % 97} colour${item % 13} make${item % 301}`,
  numbers: { price: 1 + (item % 50) },
}));
export const CLICKS = { feedback: 'clicks', scale: { low: 0, high: 1 }, epsilon: 4, proofs: true } as const;

export interface LiveSite {
  url: string;
  secrets: { admin: string; enrolment: string[] };
  helperKey?: string;
}

/** Real processes of a live deployment, whose round closes at `minReports`. */
export async function* withLiveSite<T, R>(
  trust: 'central' | 'split' | 'local',
  minReports: number,
  work: (site: LiveSite) => AsyncGenerator<T, R>,
  catalogue: CatalogueItem[] = CATALOGUE,
): AsyncGenerator<T, R> {
  const root = mkdtempSync(join(tmpdir(), 'hushrec-bench-'));
  const [folder, helperFolder] = [join(root, 'leader'), join(root, 'helper')];
  const common = { version: 1, epsilon: CLICKS.epsilon, limits: LIMITS } as const;
  const servers: Server[] = [];
  try {
    const invitation =
      trust === 'split' ? await initHelperFolder(helperFolder, { ...common, role: 'helper' }) : undefined;
    if (invitation) servers.push(await startServer(helperFolder));
    const round = { minReports, windowSeconds: 0 };
    const settings = { ...common, ...CLICKS, trust, round, allowedOrigins: ['*'], helperUrl: servers[0]?.url };
    const { keys } = await initFolder(folder, settings, catalogue, invitation);
    const leader = await startServer(folder);
    servers.push(leader);
    return yield* work({ url: leader.url, secrets: keys, helperKey: invitation?.helperKeys[0] });
  } finally {
    await Promise.all(servers.map((server) => server.stop()));
    rmSync(root, { recursive: true });
  }
}
