import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { InputError } from '@hushrec/shared/errors';
import type { Plan } from '@hushrec/shared/protocol';
import { keyFileSchema, keysFrom, type Keys } from '../access/keys.js';
import { sizeObjection } from '../catalogue/size.js';
import { HISTORY_FILE, readHistoryModel } from '../history/file.js';
import { helperSchema, schemaFor, type Config } from '../setup/config.js';
import { strayVariables } from '../setup/environment.js';
import { readJson, requirePrivate, validated } from '../setup/files.js';
import { FILES, firstPlan, readConfig, readStoredCatalogue } from '../setup/folder.js';
import { INVITATION, readInvitation } from '../split/invitation.js';
import { MARKER } from '../split/marker.js';
import { type Checklist, needs, warning } from './checklist.js';

/** As much of a deployment as could be read. */
export interface Deployment {
  folder: string;
  isHelper: boolean;
  config?: Config;
  keys?: Keys;
  /** What the config and the catalogue would start now. */
  plan?: Plan;
}

export async function checkFolder(list: Checklist, folder: string): Promise<Deployment> {
  const found: Deployment = { folder, isHelper: existsSync(join(folder, MARKER)) };
  const disk = `the disk that holds ${folder}`;
  await list.run('config', disk, () => checkConfig(found));
  await list.run('keys', disk, async () => {
    // Whatever its mode, so that a wrong one does not hide the checks that use the keys.
    const path = join(folder, FILES.keys);
    found.keys = keysFrom(validated(keyFileSchema, await readJson(path), path));
    return `${FILES.keys} holds every key.`;
  });
  await list.run('file-modes', disk, async () => {
    const secrets = [FILES.keys, INVITATION].filter((name) => existsSync(join(folder, name)));
    needs(secrets.length > 0, 'keys');
    for (const name of secrets) await requirePrivate(join(folder, name));
    return `No other user can read ${secrets.join(' or ')}.`;
  });
  if (found.isHelper) return found;
  await list.run('catalogue', disk, () => checkCatalogue(found));
  if (found.config?.role === 'leader' && found.config.helperUrl !== undefined)
    await list.run('invitation', disk, async () => {
      const path = join(folder, INVITATION);
      if (!existsSync(path)) throw new InputError(`${path} is missing. Get it from the helper's operator.`);
      await readInvitation(path);
      return `${INVITATION} can be read. The helper was not called.`;
    });
  if (existsSync(join(folder, HISTORY_FILE)))
    await list.run('history', disk, () => readHistoryModel(folder).then(() => `${HISTORY_FILE} holds a model.`));
  return found;
}

async function checkConfig(found: Deployment): Promise<string> {
  found.isHelper = schemaFor(await readJson(join(found.folder, FILES.config))) === helperSchema;
  const config = (found.config = await readConfig(found.folder));
  const dead = config.allowedOrigins.find((origin) => origin !== '*' && !isSentByBrowsers(origin));
  if (dead)
    throw new InputError(
      `No browser sends the origin ${dead}. List each one in allowedOrigins in lower case, with no wildcard and no default port.`,
    );
  const stray = strayVariables(schemaFor(config), process.env);
  if (stray.length > 0) throw warning(`No setting is named ${stray.join(' or ')}. Correct the spelling, or unset it.`);
  if (config.role === 'helper') return 'A helper.';
  if (config.enrolment === 'open')
    throw warning('Enrolment is open, so anyone can steer the model. Set enrolment to "token" before you ship.');
  return `A ${config.users === undefined ? 'live' : 'scheduled'} deployment under ${config.trust} trust.`;
}

/** Origins are compared as text. Other schemes, such as a web view's capacitor://, have no normal form. */
function isSentByBrowsers(origin: string): boolean {
  if (origin.includes('*')) return false;
  return !/^https?:/i.test(origin) || (URL.canParse(origin) && new URL(origin).origin === origin);
}

async function checkCatalogue(found: Deployment): Promise<string> {
  const { items } = await readStoredCatalogue(found.folder);
  if (found.config?.role === 'leader') {
    found.plan = firstPlan(found.config, items);
    const objection = sizeObjection(found.config, items);
    if (objection) throw warning(objection);
  }
  return `${FILES.catalogue} has ${items.length} item${items.length === 1 ? '' : 's'}.`;
}
