import { Checklist, type Finding } from './checklist.js';
import { checkDatabase } from './database.js';
import { checkFolder } from './folder.js';
import { Site } from './site.js';
import { checkUrl } from './url.js';

/** Longer than the database driver's own limits, whose errors say more. */
const TIMEOUT_SECONDS = 15;

/** Checks the deployment in `folder` and, with `url`, the way to it. It changes nothing. */
export async function doctor(
  folder: string,
  { url, timeoutSeconds = TIMEOUT_SECONDS }: { url?: string; timeoutSeconds?: number } = {},
): Promise<{ passed: boolean; checks: Finding[] }> {
  const list = new Checklist(timeoutSeconds);
  const deployment = await checkFolder(list, folder);
  const site = url === undefined ? undefined : new Site(url, deployment.keys?.admin);
  await checkDatabase(list, deployment);
  if (site) await checkUrl(list, site, deployment).finally(() => site.close());
  const checks = await list.findings();
  return { passed: checks.every(({ outcome }) => outcome !== 'failed'), checks };
}
