import { z } from 'zod';
import { feedSchema } from '@hushrec/aggregator';
import { KEEP_ALIVE_SECONDS } from '@hushrec/aggregator/internal/http/listen.js';
import { DEFAULT_MEGABYTES } from '@hushrec/aggregator/internal/http/uploads.js';
import { helperSchema, leaderSchema } from '@hushrec/aggregator/internal/setup/config.js';
import { settingsOf } from '@hushrec/aggregator/internal/setup/environment.js';
import { DEFAULT_GUEST_CAPS } from '@hushrec/aggregator/internal/store/guest-caps.js';
import { DEFAULT_EVENT_WEIGHTS } from '@hushrec/shared/parameters';
import { type Blocks, code, table } from './markdown.js';

/** The default is given here only where the schema leaves the setting empty and other code chooses the value. */
type Entry = [meaning: string, fallback?: string];

const FEED = feedSchema.parse({ url: 'https://shop.example' });

const SECTIONS: Record<string, Record<string, Entry>> = {
  learning: {
    version: ['The format version of this file, which is 1.'],
    role: ['`leader`, or `helper` for the second server under `split`.'],
    feedback: ['What the model learns from.'],
    'scale.low': ['The lowest rating.'],
    'scale.high': ['The highest rating, or the highest count.'],
    shelves: [
      'The [shelves to count](experiments.md), until you change them through the API or the dashboard.',
      'none',
    ],
    events: [
      'The event types, each with its strength.',
      code(DEFAULT_EVENT_WEIGHTS.map((pair) => pair.join('=')).join(',')),
    ],
  },
  selection: {
    'selection.megabytes': ["About how much a device's first download may take.", 'see below'],
    'selection.sections': ['The tags that an app may name as its `section`.', 'none'],
  },
  privacy: {
    trust: ['The trust mode.'],
    epsilon: ['The charge for a live report of full weight, or for one scheduled run.'],
    delta: ["The chance that epsilon's bound may fail."],
    'budget.epsilon': ['The most epsilon that may be spent in one period.', 'same as `epsilon`'],
    'budget.periodDays': ['The length of a period in days.'],
    'budget.carryOver': ['Who is charged for scheduled rounds after going live.', code('accounts')],
    helperUrl: ["The helper's address. `split` requires it."],
    proofs: ['Under `split`, whether each report must prove that it is within its weight.', code(false)],
    mechanism: ['Under `local`, how a device adds noise.', 'the least noisy'],
  },
  rounds: {
    'round.minReports': ['The fewest reports with which a round can close.', 'see below'],
    'round.windowSeconds': ['How long a round waits for more reports than its minimum.'],
  },
  scheduled: {
    users: ['How many reports you expect in each round.'],
    everyDays: ['The days from the start of one run to the start of the next.'],
    recipe: ['The training method.'],
    projection: ['Shrinks each query of a report to this many random rows.'],
    centralEpsilon: ['Under `local`, the server also adds noise, to give the model this epsilon.'],
    evaluate: ["Whether each run ends with a round that measures the model's quality."],
  },
  serving: {
    database: ['A `postgres://` URL.', 'SQLite'],
    host: ['The address to listen on.'],
    port: ['The port to listen on.'],
    publicUrl: ['The address at which visitors reach the server. Only the snippet uses it.'],
    enrolment: ['Whether a report needs a token.'],
    allowedOrigins: ['The web origins whose pages may call the server, or `*` for all.', 'none'],
    keepAliveSeconds: ['How long an idle connection stays open.', code(KEEP_ALIVE_SECONDS)],
    proxyHops: ['How many proxies in front of the server add to `X-Forwarded-For`.'],
    'limits.requestsPerMinute': ['The requests that one address may make in a minute.'],
    'limits.sockets': ['The WebSockets that may be open in total.'],
    'limits.socketsPerAddress': ['The WebSockets that one address may have open.'],
    'limits.uploadMegabytes': ['The memory for request bodies, in MiB.', code(DEFAULT_MEGABYTES)],
    logLevel: ['How much the server logs.'],
  },
  guests: {
    'guests.perAddress': ['The weight that one address may add in a day.', code(DEFAULT_GUEST_CAPS.perAddress)],
    'guests.perNetwork': ['The weight that one network may add in a day.', code(DEFAULT_GUEST_CAPS.perNetwork)],
    'guests.share': ["The guests' largest part of a day's weight, beside accounts.", code(DEFAULT_GUEST_CAPS.share)],
    'guests.minAccountWeight': [
      "The accounts' daily weight from which `guests.share` applies.",
      code(DEFAULT_GUEST_CAPS.minAccountWeight),
    ],
  },
  feed: {
    'feed.url': ["The feed's address. The other settings require it."],
    'feed.everyMinutes': ['The minutes between checks.', code(FEED.everyMinutes)],
    'feed.keep': ['How many items stay after they have left the feed.', code(FEED.keep)],
    'feed.maxRemoved': ['The largest part of the items that one change may remove.', code(FEED.maxRemoved)],
    'feed.timeoutSeconds': ['How long a download may take.', code(FEED.timeoutSeconds)],
    'feed.maxMegabytes': ['How large a download may be, in MiB.', code(FEED.maxMegabytes)],
    'feed.idColumn': ['The column of ids.', 'detected'],
    'feed.titleColumn': ['The column of titles.', 'detected'],
    'feed.descriptionColumn': ['The column of descriptions.', 'detected'],
    'feed.tagsColumn': ['The column of tags, or a list of such columns.', 'detected'],
    'feed.priceColumn': ['The column of prices.', 'detected'],
    'feed.salePriceColumn': ['The column of sale prices.', 'detected'],
    'feed.linkColumn': ['The column of links to pages.', 'detected'],
    'feed.imageColumn': ['The column of links to pictures.', 'detected'],
    'feed.availabilityColumn': ['The column of stock levels or availability.', 'detected'],
    'feed.publishedColumn': ['The column of times of publication.', 'detected'],
    'feed.vectorColumn': ['The column of vectors.', 'detected'],
    'feed.parentColumn': ["The column of each variant's product.", 'detected'],
    'feed.excludeColumn': ['More columns that visitors must not see.', 'none'],
    'feed.delimiter': ['The text that separates columns.', 'detected'],
    'feed.encoding': ['The text encoding.', 'detected'],
    'feed.decimal': ['The decimal mark.', 'detected'],
    'feed.dateOrder': ['How to read a date such as 01/02/2024.', 'detected'],
    'feed.strict': ['Whether a row or cell that cannot be used fails the feed.', code(false)],
  },
  helper: { minReports: ['The fewest reports for which the helper releases a round.'] },
};

/** The least that the schemas accept. Whatever parsing adds to it is a default. */
const REQUIRED = { version: 1, epsilon: 1, scale: { low: 0, high: 1 }, trust: 'central' };

export function configBlocks(): Blocks {
  const settings = new Map(
    [helperSchema, leaderSchema]
      .flatMap((schema) => settingsOf(schema))
      .map((setting) => [setting.path.join('.'), setting]),
  );
  const described = Object.values(SECTIONS).flatMap(Object.keys);
  const unmatched = [...settings.keys(), ...described].filter(
    (name) => settings.has(name) !== described.includes(name),
  );
  if (unmatched.length > 0)
    throw new Error(`scripts/docs/config.ts and the config schemas disagree about ${unmatched.join(', ')}.`);
  const parsed = { ...helperSchema.parse({ role: 'helper', version: 1, epsilon: 1 }), ...leaderSchema.parse(REQUIRED) };

  function row([name, [meaning, fallback]]: [string, Entry]): string[] {
    const { variable, path, schema } = settings.get(name)!;
    const value = path.reduce<unknown>((fields, key) => (fields as Record<string, unknown> | undefined)?.[key], parsed);
    const shown = path[0] in REQUIRED ? 'required' : (fallback ?? (value === undefined ? 'unset' : code(value)));
    const choices = schema instanceof z.ZodEnum ? ` One of ${schema.options.map(code).join(', ')}.` : '';
    return [code(name), code(variable), shown, meaning + choices];
  }
  const heading = ['Setting', 'Environment variable', 'Default', 'Meaning'];
  return Object.fromEntries(
    Object.entries(SECTIONS).map(([name, entries]) => [name, table(heading, Object.entries(entries).map(row))]),
  );
}
