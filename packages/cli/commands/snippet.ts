import { join } from 'node:path';
import {
  copyScript,
  FILES,
  INVITATION,
  keysFrom,
  type LeaderConfig,
  type Pinned,
  readConfig,
  readInvitation,
  readKeyFile,
  readStoredCatalogue,
  siteHostsScript,
  snippetOf,
} from '@hushrec/aggregator';
import type { CatalogueItem } from '@hushrec/shared/catalogue';
import { toHex } from '@hushrec/shared/encoding';
import { InputError } from '@hushrec/shared/errors';

export async function run(folder: string, { url }: { url?: string }): Promise<void> {
  const config = await readConfig(folder);
  if (config.role === 'helper') throw new InputError("This is a helper's folder. Name the leader's folder.");
  if (config.users !== undefined)
    throw new InputError(`The snippet needs a live deployment. To make this one live, run: hushrec live ${folder}`);
  const pinned = {
    serverKey: toHex(keysFrom(await readKeyFile(folder)).signing.publicKey),
    helperKey: config.trust === 'split' ? (await readInvitation(join(folder, INVITATION))).helperKeys[0] : undefined,
  };
  const { items } = await readStoredCatalogue(folder);
  const lines = await offerSnippet(folder, { ...config, publicUrl: url ?? config.publicUrl }, pinned, items);
  console.log(lines.join('\n'));
}

/** Copies the script if the site must host it, and gives the snippet with what is left to do. */
export async function offerSnippet(
  folder: string,
  config: LeaderConfig,
  pinned: Pinned,
  items: CatalogueItem[],
): Promise<string[]> {
  const { publicUrl, port, trust, enrolment, allowedOrigins } = config;
  const copy = siteHostsScript(config) && (await copyScript(folder));
  const notes = [
    copy &&
      `Copy the folder ${copy} to your site, so that it is served at /hushrec/. Under ${trust} trust, the server must not be able to change this code.`,
    !publicUrl &&
      `Before you ship, replace http://127.0.0.1:${port} with the address at which visitors reach the server.`,
    allowedOrigins.length === 0 &&
      `Add your site's origin, such as https://shop.example, to allowedOrigins in ${FILES.config}, so that its pages may call the server.`,
    enrolment === 'token' &&
      `Reports need a token from your site's route /hushrec-token. To take reports without one, set "enrolment": "guests" in ${FILES.config} and remove data-token-url.`,
    enrolment === 'guests' &&
      `Behind a proxy, set proxyHops in ${FILES.config}, or all guests will share the cap of one address.`,
  ].filter((note) => note !== false);
  return [
    'Paste this into your pages. The hushrec-view element belongs on the page of the item that it names.',
    '',
    snippetOf(config, pinned, items),
    ...(notes.length > 0 ? ['', ...notes] : []),
  ];
}
