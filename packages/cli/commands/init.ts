import { join } from 'node:path';
import {
  FILES,
  initFolder,
  initHelperFolder,
  INVITATION,
  type LeaderConfig,
  readingSchema,
  readInvitation,
  Selector,
} from '@hushrec/aggregator';
import { counted, publicScale } from '@hushrec/data';
import type { CatalogueItem } from '@hushrec/shared/catalogue';
import { toHex } from '@hushrec/shared/encoding';
import { InputError } from '@hushrec/shared/errors';
import type { EventWeights } from '@hushrec/shared/parameters';
import { formatCount, printable } from '@hushrec/simulator';
import { isUrl } from '../items-source.js';
import { publicationLines } from '../publication.js';
import { type ItemsFlags, readItems, selectionLines } from './catalogue.js';
import { checkHistoryFlags, type HistoryFlags, readHistory } from './init-history.js';
import { offerSnippet } from './snippet.js';

type Flags = Omit<LeaderConfig, 'scale' | 'role' | 'events' | 'guests' | 'feed'> &
  Partial<Pick<LeaderConfig, 'scale'>> &
  HistoryFlags &
  ItemsFlags & {
    role: string;
    events?: EventWeights;
    window?: number;
    minReports?: number;
    guests?: boolean;
    url?: string;
    openEnrolment?: boolean;
    allowOrigin?: string[];
    invitation?: string;
    requireProofs?: boolean;
  };

/** A news feed lists only its latest stories. This many is some weeks of a busy site. */
const STORIES_KEPT = 1000;

/** The script's shelves have these names unless a page gives others. They are counted only with --guests, since earlier SDKs may be unable to answer such a round. */
const SCRIPT_SHELVES = ['for-you', 'trending', 'similar', 'basket', 'again'];

export async function run(folder: string, flags: Flags): Promise<void> {
  checkHistoryFlags(flags);
  if (flags.role === 'helper') return initHelper(folder, flags);
  const missing = (['items', 'trust'] as const).filter((name) => flags[name] === undefined);
  if (missing.length > 0) throw new InputError(`Add ${missing.map((name) => `--${name}`).join(' and ')}.`);
  if ([flags.helperUrl, flags.invitation].some((flag) => (flag !== undefined) !== (flags.trust === 'split'))) {
    throw new InputError(
      "Give --trust split, --helper-url and --invitation together, or none of them. The helper's operator creates the invitation with: hushrec init DIR --role helper --epsilon E",
    );
  }
  if (flags.requireProofs && flags.trust !== 'split')
    throw new InputError(
      '--require-proofs needs --trust split. In the other trust modes the server checks each report itself, so leave the flag out.',
    );
  if (flags.guests && flags.users !== undefined)
    throw new InputError('--guests needs a live deployment, so leave out --users.');
  if (flags.guests && flags.openEnrolment)
    throw new InputError(
      'Give either --guests, which caps what each address can add, or --open-enrolment, which caps nothing.',
    );
  const invitation = flags.invitation === undefined ? undefined : await readInvitation(flags.invitation);
  const { feedback, trust, epsilon, delta, users, recipe, mechanism, projection, centralEpsilon, evaluate, helperUrl } =
    flags;
  const scale = publicScale(feedback, flags.scale);
  if (!scale) throw new InputError('A deployment must declare its rating scale. Add --scale, such as --scale 1:5.');
  const history = await readHistory(flags);
  const { items, publication } = history ?? (await readItems(flags));
  const training = {
    feedback,
    scale,
    trust,
    epsilon,
    delta,
    users,
    recipe,
    mechanism,
    projection,
    centralEpsilon,
    evaluate,
    // The first version's flags must still make a server that its SDK can answer.
    proofs: (trust === 'split' && users === undefined) || flags.requireProofs,
    events: flags.events && Object.fromEntries(flags.events.filter(([, weight]) => weight > 0)),
  };
  const enrolment = flags.guests ? 'guests' : flags.openEnrolment ? 'open' : 'token';
  const access = {
    enrolment,
    allowedOrigins: flags.allowOrigin,
    publicUrl: flags.url,
    shelves: flags.guests ? SCRIPT_SHELVES : undefined,
  } as const;
  const round = { minReports: flags.minReports, windowSeconds: flags.window };
  const { config, keys, plan } = await (history?.initFolder ?? initFolder)(
    folder,
    { version: 1, ...training, round, helperUrl, ...access, feed: feedOf(flags, items) },
    items,
    invitation,
    publication.excluded,
  );
  if (flags.openEnrolment)
    console.error('warning: enrolment is open, so anyone can report as often as they like and steer the model.');
  if (trust === 'split' && !training.proofs)
    console.error(
      `warning: reports need no proof, so one dishonest device can spoil a run. To require proofs, set "proofs": true in ${FILES.config}. Leave them off only if an app still uses the first version of the SDK, which cannot send proofs.`,
    );
  const pinned = { serverKey: toHex(keys.signing.publicKey), helperKey: invitation?.helperKeys[0] };
  const snippet = users === undefined ? [...(await offerSnippet(folder, config, pinned, items)), ''] : [];
  console.log(
    [
      `Wrote ${FILES.config}, ${FILES.catalogue} and ${FILES.keys} (secret) in ${folder}.`,
      users === undefined
        ? `The deployment is live: it serves ${counted(items.length, 'item')} at once, and learns as visitors come.`
        : `The plan has ${counted(plan.rounds.length, 'round')} over ${counted(items.length, 'item')}.`,
      ...selectionLines(config, new Selector(config).select(items), items),
      ...publicationLines(publication).map(printable),
      ...feedLines(config),
      '',
      ...snippet,
      `${snippet.length > 0 ? 'If your app imports the SDK instead, pass this option to createRecommender' : 'Pass this option to createRecommender in your app'}:`,
      `  privacy: { trust: '${trust}', maxEpsilon: ${epsilon}, delta: ${delta}, serverKey: '${pinned.serverKey}'${pinned.helperKey ? `, helperKey: '${pinned.helperKey}'` : ''} }`,
      '',
      `Next: hushrec serve ${folder}`,
      ...(enrolment === 'token' ? [`To get a token for a trial: hushrec token ${folder} --account NAME`] : []),
    ].join('\n'),
  );
}

/** Excluded columns are left to catalogue.json, which has them by name. */
function feedOf(flags: Flags, items: CatalogueItem[]): { url: string; keep: number } | undefined {
  if (!isUrl(flags.items)) return undefined;
  const isNews = items.length < STORIES_KEPT && items.every(({ published, numbers }) => published && !numbers?.price);
  const reading = readingSchema.parse({
    ...flags,
    idColumn: flags.idColumn ?? (flags.history ? undefined : flags.itemColumn),
    excludeColumn: undefined,
  });
  return { url: flags.items, keep: isNews ? STORIES_KEPT : 0, ...reading };
}

function feedLines({ feed }: LeaderConfig): string[] {
  if (!feed) return [];
  const kept = feed.keep > 0 ? `, and keep the last ${formatCount(feed.keep)} items that have left it` : '';
  return [
    `The server will check the feed every ${feed.everyMinutes} minutes${kept}. See "feed" in ${FILES.config}, which holds the whole URL.`,
  ];
}

async function initHelper(folder: string, { epsilon, delta, minReports }: Flags): Promise<void> {
  const { helperKeys } = await initHelperFolder(folder, {
    role: 'helper',
    version: 1,
    epsilon,
    delta,
    minReports,
    port: 8081,
  });
  console.log(
    [
      `Wrote ${FILES.config}, ${FILES.keys} (secret) and ${INVITATION} in ${folder}.`,
      `Give ${join(folder, INVITATION)} to the leader's operator, privately.`,
      `Ask the app's developers to add this to their privacy option: helperKey: '${helperKeys[0]}'`,
      '',
      `Next: hushrec serve ${folder}`,
    ].join('\n'),
  );
}
