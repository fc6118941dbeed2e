import { CLOCK_SKEW_SECONDS, MAX_LIFETIME_SECONDS } from '@hushrec/aggregator/internal/access/tokens.js';
import { UPLOAD_SECONDS } from '@hushrec/aggregator/internal/http/body.js';
import { MAX_ITEM_BYTES, MAX_WITHHELD_LENGTH } from '@hushrec/aggregator/internal/http/item-routes.js';
import { ACCOUNT_BYTES, REQUEST_BYTES } from '@hushrec/aggregator/internal/http/uploads.js';
import {
  LONGEST_ROUND,
  LONGEST_WAIT_MILLISECONDS,
  MOST_LIVE_REPORTS,
  SLOW_ROUND,
} from '@hushrec/aggregator/internal/rounds/live/closing-rule.js';
import { MAX_WAITING, MAX_WAITING_BYTES } from '@hushrec/aggregator/internal/rounds/group-commit.js';
import { MAX_OUTBOX_BYTES } from '@hushrec/aggregator/internal/rounds/intake.js';
import { MAX_PROOFS_AT_ONCE, MAX_SHARES_AT_ONCE } from '@hushrec/aggregator/internal/split/api.js';
import { MAX_MESSAGE_BYTES } from '@hushrec/aggregator/internal/split/channel.js';
import { RUNS_KEPT } from '@hushrec/aggregator/internal/store/live-runs.js';
import { HOURS_KEPT } from '@hushrec/aggregator/internal/store/refusals.js';
import { DEADLINE_MILLISECONDS } from '@hushrec/data/internal/formats/parquet/group.js';
import { MAX_FOOTER_BYTES } from '@hushrec/data/internal/formats/parquet/table.js';
import { MAX_TITLE_ROWS } from '@hushrec/data/internal/formats/table-start.js';
import { SHELF_LIMITS } from '@hushrec/shared/parameters';
import { RULE_LIMITS } from '@hushrec/shared/catalogue';
import { MAX_NUMBERS, MOST_DELTAS } from '@hushrec/shared/internal/catalogue/catalogue.js';
import { SNAPSHOT_PART } from '@hushrec/shared/internal/catalogue/deltas.js';
import {
  DETAIL_LIMITS,
  MAX_CATALOGUE_ITEMS,
  MAX_ID_LENGTH,
  MAX_LIVE_ITEMS,
} from '@hushrec/shared/internal/catalogue/item.js';
import { MAX_DESCRIPTION_LENGTH } from '@hushrec/shared/internal/catalogue/stored-fields.js';
import { MAX_VECTOR_LENGTH } from '@hushrec/shared/internal/catalogue/vector-basis.js';
import { catalogueRoom } from '@hushrec/shared/internal/compat/details.js';
import { EVENT_LIMITS, type Feedback } from '@hushrec/shared/internal/parameters/feedback.js';
import { MAX_FILES_BYTES, MOST_SECTIONS } from '@hushrec/shared/internal/parameters/manifest.js';
import { MAX_HINTS, MAX_MODEL_BYTES } from '@hushrec/shared/internal/parameters/model-file.js';
import { MAX_WIDTH } from '@hushrec/shared/internal/parameters/model.js';
import { MOST_PAIRS } from '@hushrec/shared/internal/parameters/pairs-file.js';
import { MAX_REPORTS_PER_ROUND } from '@hushrec/shared/internal/privacy/grid-sizes.js';
import { CELL_BYTES } from '@hushrec/shared/internal/privacy/shares.js';
import { MAX_REPORT_EPSILON } from '@hushrec/shared/internal/privacy/terms.js';
import { MAX_PROVEN_CELLS } from '@hushrec/shared/internal/protocol/live-plan.js';
import { PLAN_TEXT_LIMITS } from '@hushrec/shared/internal/protocol/plan.js';
import { MAX_LIVE_REPORT_BYTES, MAX_REPORT_BYTES } from '@hushrec/shared/internal/protocol/report.js';
import { MOST_WINDOWS } from '@hushrec/shared/internal/protocol/windows.js';
import { MOST_PAIRS_SENT } from '@hushrec/shared/internal/queries/live/pairs.js';
import { MAX_PROJECTION } from '@hushrec/shared/internal/queries/projection.js';
import { MAX_ROUND_CELLS } from '@hushrec/shared/internal/queries/query.js';
import { MOST_ENTRIES_SHARED } from '@hushrec/shared/internal/ranking/history.js';
import { SHORTEST_WINDOW_SECONDS } from '@hushrec/shared/internal/training/live/pace.js';
import { MOST_PAIRED_ITEMS } from '@hushrec/shared/internal/training/live/pairs/sketch.js';
import { MAX_THREADS } from '@hushrec/simulator/internal/jobs/pool.js';
import { MAX_JUDGED_USERS } from '@hushrec/simulator/internal/metrics/ranking.js';
import { MAX_RUNS } from '@hushrec/simulator/internal/sweep/grid.js';
import { type Blocks, count, size } from './markdown.js';
import * as sdk from '@hushrec/client-sdk/internal';
import * as data from '@hushrec/data/internal/limits.js';

type Limit = [limit: string, reason: string, pastIt: string];

/** The room for each item depends on how many there are, so the page works through one example. */
const EXAMPLE_ITEMS = 50_000;
const roomEach = (feedback: Feedback): string =>
  count(Math.floor(catalogueRoom(feedback, EXAMPLE_ITEMS) / EXAMPLE_ITEMS));
/** Storage holds a model as base64. */
const RESERVED_MODEL_BYTES = (sdk.ROOMS.model.most * 3) / 4;

const FILE_IS_REFUSED = 'A file that goes over the limit is refused.';

const CATALOGUE: Limit[] = [
  [
    `Items in a catalogue: ${count(MAX_CATALOGUE_ITEMS)}`,
    'The server holds the whole catalogue in memory.',
    'A longer file is refused, and the API answers 409. A file of events has the same limit on distinct items.',
  ],
  [
    `Items that devices hold: ${count(MAX_LIVE_ITEMS)}, in all sections together`,
    'Every such item needs a number, and some numbers stay spare for changes during a round.',
    'Past the limit, a live deployment gives devices [a selection](selection.md).',
  ],
  [`Sections: ${MOST_SECTIONS}`, 'Every status names the files of every section.', 'A config with more is refused.'],
  [
    `Room for all ids and details: ${roomEach('clicks')} bytes for each of ${count(EXAMPLE_ITEMS)} items`,
    `Earlier SDKs get the catalogue inside the model, so it has the space that the learned numbers do not need. A smaller catalogue has more room for each item. A live deployment with ratings learns more numbers, which leaves ${roomEach('ratings')} bytes in the same example. Items are measured as JSON, in which a character outside ASCII takes six bytes.`,
    'Past the limit, a live deployment gives devices a selection.',
  ],
  [
    `Items in the published catalogue, including removed ones: ${count(MAX_NUMBERS)}`,
    'Reports name items in 16 bits. An item that you remove keeps its number at least until the live round closes.',
    'If the numbers run out, the round ends early, and the next one gives them out afresh.',
  ],
  [
    `Deltas after a snapshot: ${MOST_DELTAS} files, with 1/${1 / SNAPSHOT_PART} of the snapshot's bytes in all`,
    'A new device has to fetch every delta.',
    'The server merges deltas to stay within the number of files, and publishes a new snapshot when they grow too large.',
  ],
  [
    `An id: ${count(MAX_ID_LENGTH)} characters`,
    'Every device downloads and stores the ids.',
    'The SDK and the API refuse a longer id, and the commands report it as a fault in the file.',
  ],
  [
    `A title, a tag or the name of a number: ${count(DETAIL_LIMITS.textLength)} characters`,
    'This keeps the model small.',
    'From a file, a longer title or tag is cut short, and a number with a longer name is left out. The API answers 400.',
  ],
  [
    `Tags and numbers of one item: ${DETAIL_LIMITS.tags} tags and ${DETAIL_LIMITS.numbers} numbers`,
    'This also keeps the model small.',
    'From a file, devices get only the first ones. The API answers 400.',
  ],
  [
    `A description: ${count(MAX_DESCRIPTION_LENGTH)} characters`,
    'The start of a text says what it is about.',
    'The server keeps only the start of a longer one.',
  ],
  [
    `A vector: ${count(MAX_VECTOR_LENGTH)} numbers`,
    'The server keeps one byte of each number, and the API gives those bytes back in base64.',
    'A longer vector is an error, and so is one whose length differs from the others.',
  ],
  [
    `An item's \`url\` or \`image\`: ${count(DETAIL_LIMITS.linkLength)} characters`,
    'The link must also be relative, `http` or `https`, so that it cannot run a script.',
    'From a file, any other link is left out with a note. The API answers 400.',
  ],
  [
    `Event types: ${EVENT_LIMITS.types}, with names of ${EVENT_LIMITS.nameLength} characters and strengths up to ${count(EVENT_LIMITS.weight)}`,
    'The types travel in every model.',
    'A flag or a setting that goes over these limits is refused.',
  ],
  [
    `Rules: ${RULE_LIMITS.rules}, with ${RULE_LIMITS.bytes / 2 ** 10} KiB in all`,
    'Every device downloads all the rules, and reads them for each shelf.',
    'The API answers 409.',
  ],
  [
    `One rule: ${count(RULE_LIMITS.items)} ids, ${RULE_LIMITS.tags} tags, a position up to ${RULE_LIMITS.position} and a factor up to ${count(RULE_LIMITS.factor)}`,
    'A tag names many items in far fewer bytes than their ids do.',
    'The API answers 400.',
  ],
];

const SDK: Limit[] = [
  [
    `Events in one call of \`importHistory\`: ${count(sdk.MOST_IMPORTED)}`,
    "This is far more than one person's orders, and still quick to store.",
    'A longer list is refused, and none of it is stored.',
  ],
  [
    `Results in one call of \`rank\`: ${count(sdk.MOST_RESULTS)}`,
    'This is far more than a page shows.',
    'A longer list is refused.',
  ],
  [
    `Counted shelves: ${SHELF_LIMITS.shelves}, with ${SHELF_LIMITS.experiments} experiments at once of ${SHELF_LIMITS.arms} arms each, and names of ${SHELF_LIMITS.nameLength} characters`,
    'Each shelf and each arm takes room in every report.',
    'The API refuses more.',
  ],
  [
    `Events on shelves that a device keeps: ${count(sdk.MOST_SHELF_EVENTS)}`,
    'They are read for every report.',
    `The oldest go first. For each of the latest ${sdk.KEPT_OF_EXPERIMENTS.experiments} experiments, the arm, the first showing, the first click and the first ${sdk.KEPT_OF_EXPERIMENTS.purchases} purchases stay.`,
  ],
  [
    `Items in the history that keep their details: the latest ${count(sdk.SHARDS * sdk.KEPT_IN_SHARD.details)} or so, and their vectors: the latest ${count(sdk.SHARDS * sdk.KEPT_IN_SHARD.vectors)} or so`,
    'The history is read on every page.',
    'Older items keep their events, and lose their details.',
  ],
  [
    `Details of an item in the history: as much title as the catalogue takes, and ${count(sdk.MOST_TAG_CHARACTERS)} characters of tags in all`,
    'The history is read on every page.',
    'The rest is left out, and the event is recorded.',
  ],
  [
    `Impressions and comparisons that affect a shelf: the latest ${count(sdk.LATEST_FITTED)} of each`,
    'The device works through them again after every change.',
    'Older ones are ignored.',
  ],
  [
    `Whole ratings for which \`predict\` gives chances: ${sdk.MOST_STARS}`,
    'This covers the usual scales of stars.',
    'On a longer scale, the prediction has no `chances`.',
  ],
  [
    `History entries that go into one report: ${count(MOST_ENTRIES_SHARED)}`,
    'If a long history made a report slower, the server could tell from the timing.',
    'The history is stored in several parts, and the report uses the latest entries of each part.',
  ],
  [
    `Pairs of items in one report: ${count(MOST_PAIRS_SENT)}`,
    'More would spread the report too thinly to show through the noise.',
    'Only the latest items of the history are paired.',
  ],
  [
    `Reports from one device in a period: ${count(sdk.MAX_REPORTS_PER_PERIOD)}`,
    'Otherwise a server could ask for an endless number of very cheap reports.',
    'The device treats its budget as spent until older charges expire.',
  ],
  [
    `Reports whose contents \`exportData\` shows: the latest ${sdk.CONTENTS_KEPT}`,
    `Contents are large and slow to save, so fewer are kept if together they hold more than ${count(sdk.NUMBERS_KEPT)} numbers.`,
    'Older reports are listed without their contents.',
  ],
  [
    `Expired live charges that \`exportData\` lists: the latest ${sdk.LAPSED_CHARGES_KEPT}`,
    "This keeps the device's ledger small.",
    'Older charges leave the list, but they still count towards `lifetimeEpsilon`.',
  ],
  [
    `A model in reserved storage: ${size(RESERVED_MODEL_BYTES)}`,
    'Under `split` and `local` the SDK reserves space in advance, so that a full store cannot change what the server sees.',
    'A larger model is cached only where there is spare room.',
  ],
  [
    `One value in React Native's AsyncStorage: ${size(sdk.MOST_VALUE_BYTES)}`,
    'Android accepts a longer value but cannot read it back.',
    'The write fails with `storage-full`.',
  ],
];

const PROTOCOL: Limit[] = [
  [
    `All the files of a model together: ${size(MAX_FILES_BYTES)}`,
    'Every device downloads them and holds them in memory.',
    'The server keeps its last good catalogue and says so on the dashboard, and a device refuses a status that lists more.',
  ],
  [
    `A model in one file: ${size(MAX_MODEL_BYTES)}`,
    "A scheduled run's model is one file, and so is the model that earlier SDKs get.",
    'A device refuses a larger model with `bad-model`, and also a model with a number that is not finite.',
  ],
  [
    `A model's tables: ${MAX_WIDTH} columns each, and ${MAX_HINTS} tables of hints`,
    'This bounds the work that a server can ask of a device.',
    'A device refuses a wider model with `bad-model`.',
  ],
  [
    `Pairs in a live model: ${count(MOST_PAIRS)}, found among the ${count(MOST_PAIRED_ITEMS)} most popular items`,
    'Every device downloads the pairs and walks along them for each shelf, and the pairs of rarer items are lost in the noise.',
    'The server publishes the strongest pairs, and a device refuses a longer list with `bad-model`.',
  ],
  [
    `The status from \`/v1/round\`: ${size(sdk.MAX_STATUS_BYTES)}`,
    `A server must not be able to fill a device's memory. For the same reason, the name of a step or recipe may have ${PLAN_TEXT_LIMITS.name} characters, and a seed ${PLAN_TEXT_LIMITS.seed}.`,
    'A device refuses a larger status with `bad-plan`.',
  ],
  [
    `A live report: ${count(MAX_LIVE_REPORT_BYTES)} bytes`,
    `Browsers let a closing page send only a little more than this, and your page may need the rest. With proofs, that is room for ${count(MAX_PROVEN_CELLS)} numbers.`,
    'The server plans its rounds to fit, and a device refuses a round that does not fit with `bad-plan`.',
  ],
  [
    `A scheduled report under \`split\`: ${count(MAX_ROUND_CELLS)} numbers, or about ${size(MAX_ROUND_CELLS * CELL_BYTES)}`,
    'Under `split` a report must hold a number for every position in the sum, even where its own value is zero.',
    'The recipe plans its rounds to fit.',
  ],
  [
    `Any report: ${size(MAX_REPORT_BYTES)}`,
    'This bounds what a device uploads and what the server holds for it.',
    'A device refuses a round that needs more with `bad-plan`, and the server answers a larger body with 413.',
  ],
  [
    `The epsilon of one \`local\` report: ${MAX_REPORT_EPSILON}`,
    'More would add almost no accuracy.',
    'With a larger budget, a report still spends only this much.',
  ],
  [
    `Rows of a \`projection\`: ${count(MAX_PROJECTION)}`,
    "A device's work grows with the number of rows.",
    'A larger setting is refused.',
  ],
];

const SERVER: Limit[] = [
  [
    `A token's lifetime: ${count(MAX_LIFETIME_SECONDS / 3600)} hours`,
    `A token that leaks should soon be useless. The clocks of your backend and the server may differ by ${CLOCK_SKEW_SECONDS} seconds.`,
    '`mintToken` refuses a longer lifetime, and the server answers 401 to a token that has longer to run.',
  ],
  [
    `Reports in a live round: ${count(MOST_LIVE_REPORTS)}`,
    'The server stores something for each report until the round closes.',
    'The round closes at once, unless `round.minReports` is higher.',
  ],
  [
    `Windows in a live round: ${MOST_WINDOWS}`,
    "A helper numbers a round's releases with one byte.",
    'The round closes, and the next one opens.',
  ],
  [
    `The shortest window: ${SHORTEST_WINDOW_SECONDS / 60} minutes`,
    'Every release is a download for every open page.',
    'A window that has enough weight sooner stays open, unless `round.windowSeconds` is shorter.',
  ],
  [
    `The time for which revisions can hold a report back: ${LONGEST_WAIT_MILLISECONDS / 60_000} minutes`,
    'An idle tab must not keep its report out of every release.',
    'A later revision still replaces the report until its window is frozen, but no longer moves it to the open window.',
  ],
  [
    `The length of a live round: ${LONGEST_ROUND.days} days`,
    `A quiet site's model must still change. After ${SLOW_ROUND.days} days, ${100 * SLOW_ROUND.part}% of the usual total weight is enough to close a round.`,
    `At the limit a round closes with any number of reports above zero. A deployment's first ${LONGEST_ROUND.fromRun - 1} rounds reach the limit after ${SLOW_ROUND.days} days. None of this applies if you set \`round.minReports\`, and a helper's minimum must always be met.`,
  ],
  [
    `Reports in a scheduled round: ${count(MAX_REPORTS_PER_ROUND)}`,
    'The sum of the reports must stay exact.',
    'A larger `users` or `round.minReports` is refused.',
  ],
  [
    `Uploads in progress for one account: ${size(ACCOUNT_BYTES)}`,
    `One client must not use up the server's memory. For the same reason, one address may use half of \`limits.uploadMegabytes\`. Each request counts as its body plus ${size(REQUEST_BYTES)}.`,
    'When any of these allowances is full, the oldest unfinished upload gets 429, so that stalled uploads cannot keep others out.',
  ],
  [
    `The time for one upload: ${UPLOAD_SECONDS} seconds`,
    'The SDK gives up after the same time.',
    'A slower upload gets 429.',
  ],
  [
    `Reports waiting for the database: ${count(MAX_WAITING)}, or ${size(MAX_WAITING_BYTES)}`,
    'They wait in memory.',
    'Further reports get 429.',
  ],
  [
    `The body of an item sent to the API: ${size(MAX_ITEM_BYTES)}`,
    'This holds the largest valid item.',
    'A larger body gets 413.',
  ],
  [
    `The \`Hushrec-Withheld\` header: ${count(MAX_WITHHELD_LENGTH)} characters`,
    'Proxies refuse responses with long headers.',
    'A longer list of names is cut short.',
  ],
  [
    `Reports waiting for a helper that is down: ${size(MAX_OUTBOX_BYTES)}`,
    "They wait in the leader's database.",
    'Further reports get 429.',
  ],
  [
    `One call to a helper: ${MAX_SHARES_AT_ONCE} reports, or ${MAX_PROOFS_AT_ONCE} with proofs, in ${size(MAX_MESSAGE_BYTES)}`,
    'Small calls let both servers work at the same time.',
    'The leader spreads more reports over several calls.',
  ],
  [
    `The dashboard's history: ${HOURS_KEPT / 24} days of refusals, and at least ${RUNS_KEPT} live rounds`,
    'This keeps the database from growing without end.',
    'Older refusals are deleted, and older rounds are deleted once they are outside the period.',
  ],
];

const FILES: Limit[] = [
  [
    `A file after unpacking: ${size(data.MAX_EVENT_FILE_BYTES)} of events, or ${size(data.MAX_CATALOGUE_FILE_BYTES)} of items`,
    'What is read from the file must fit in memory.',
    FILE_IS_REFUSED,
  ],
  [
    `Users and events: ${count(data.MAX_USERS)} users, and ${count(data.MAX_EVENTS)} distinct pairs of a user and an item`,
    'They are all held in memory. A replay counts every event instead of distinct pairs.',
    FILE_IS_REFUSED,
  ],
  [
    `One line or record: ${count(data.MAX_LINE_LENGTH)} characters and ${count(data.MAX_COLUMNS)} columns`,
    'A longer record usually means an unclosed quote or the wrong kind of file.',
    FILE_IS_REFUSED,
  ],
  [
    `Rows that are searched for the header: the first ${MAX_TITLE_ROWS}`,
    'Some exports begin with a title and a few notes.',
    'A header that comes later is not found.',
  ],
  [
    `Compression: ${data.MAX_GZIP_RATIO} times the packed size, once past ${size(data.GZIP_RATIO_APPLIES_FROM_BYTES)}`,
    'Real tables shrink far less, so this stops a small file that would fill the memory. The limit applies to each layer and to all layers together. In a Parquet file, each value also counts as one byte.',
    FILE_IS_REFUSED,
  ],
  [
    `Archives: ${data.MAX_CONTAINER_DEPTH} layers, and ${count(data.MAX_ZIP_ENTRIES)} files in a zip`,
    'This is enough for a gzipped workbook inside a zip, and it stops an archive that contains itself.',
    FILE_IS_REFUSED,
  ],
  [
    `A workbook's shared strings, or a Parquet row group: ${size(data.MAX_HELD_BYTES)} after unpacking`,
    `These parts must be held in memory whole. For the same reason, a row group may have ${count(data.MAX_ROW_GROUP_VALUES)} values, and a Parquet footer ${size(MAX_FOOTER_BYTES)}.`,
    FILE_IS_REFUSED,
  ],
  [
    `The time to decode one column of a row group: ${DEADLINE_MILLISECONDS.base / 1000} seconds or more`,
    `A damaged Parquet file could otherwise take for ever. The allowance grows by ${DEADLINE_MILLISECONDS.perValue * 1000} seconds for each million values and ${DEADLINE_MILLISECONDS.perByte * 1000} seconds for each megabyte.`,
    FILE_IS_REFUSED,
  ],
];

const SIMULATIONS: Limit[] = [
  [
    `Days from a replay's first event to its last: ${count(data.MAX_REPLAY_DAYS)}`,
    'A replay steps through every day, and a longer span usually means that one time is wrong.',
    FILE_IS_REFUSED,
  ],
  [
    `Visits in a replay: ${count(data.MAX_REPLAY_VISITS)}`,
    "Every visit runs the real SDK, and every device's storage stays in memory.",
    'A longer replay is refused.',
  ],
  [
    `Users whose rankings a simulation scores: ${count(MAX_JUDGED_USERS)}`,
    'Ranking the catalogue is the slow part of a large simulation.',
    'A larger population is scored on a sample of this size.',
  ],
  [
    `Jobs that a sweep runs at once on one machine: ${MAX_THREADS}`,
    'A sweep uses one thread for each core, and each thread needs its own memory.',
    'Further jobs wait their turn. To use more cores, start workers with `--threads`.',
  ],
  [
    `Runs in a sweep: ${count(MAX_RUNS)}`,
    'Every combination of settings is run, so a few long lists multiply quickly.',
    'A larger sweep is refused before it starts.',
  ],
];

export function limitBlocks(): Blocks {
  const list = (limits: Limit[]): string =>
    limits.map(([limit, reason, pastIt]) => `- **${limit}.** ${reason} ${pastIt}`).join('\n');
  return {
    catalogue: list(CATALOGUE),
    sdk: list(SDK),
    protocol: list(PROTOCOL),
    server: list(SERVER),
    files: list(FILES),
    simulations: list(SIMULATIONS),
  };
}
