import { createHash } from 'node:crypto';
import type { Logger } from 'pino';
import { type CatalogueItem, MAX_CATALOGUE_ITEMS, type Rule } from '@hushrec/shared/catalogue';
import { DAY_MILLISECONDS } from '@hushrec/shared/privacy';
import type { Problem } from '../monitoring/health-schema.js';
import type { LeaderConfig } from '../setup/config.js';
import { firstPlan } from '../setup/folder.js';
import type { FeedState } from '../store/feed.js';
import type { Store } from '../store/store.js';
import {
  changeLines,
  changesFrom,
  droppedEdits,
  editWarnings,
  isHidden,
  itemsNamed,
  returningWarning,
} from './changes.js';
import type { EditedCatalogue } from './edited-catalogue.js';
import type { EditedItems } from './edited-items.js';
import { type Download, FeedError, withDownload } from './feed-download.js';
import { type FeedReading, type FeedSettings, readingSchema } from './feed-settings.js';
import type { FeedSource } from './feed-source.js';
import { visitInSlices } from './slices.js';

const MINUTE = 60_000;
/** A feed that has failed is tried again at least this often. */
const RETRY_MILLISECONDS = 5 * MINUTE;
/** After the download's own limit, a replica has this long to read and store a feed. Then another may take over. */
const READING_MILLISECONDS = 10 * MINUTE;
const MOST_RETURNED_KEPT = 1000;

/** Reads a catalogue file away from the server's thread, in small batches. It throws an InputError if the file is faulty. */
export type FeedReader = (
  path: string,
  options: FeedReading,
  stop: AbortSignal,
) => AsyncIterable<{ items: CatalogueItem[]; notes?: string[] }>;

interface Surroundings {
  config: LeaderConfig;
  store: Store;
  catalogue: EditedCatalogue;
  source: FeedSource;
  read: FeedReader;
  log: Logger;
}

/** Keeps the catalogue the same as a feed. One replica checks it at a time, and the others read what that one stores. */
export class FeedFollower {
  /** catalogue.json's `replacedAt` at this replica's last check. A start, or a new file, makes a check due. */
  private checkedWith?: number;

  constructor(
    private readonly settings: FeedSettings,
    private readonly around: Surroundings,
  ) {}

  /** Checks the feed if that is due. */
  async tend(stop: AbortSignal): Promise<void> {
    const { everyMinutes, timeoutSeconds } = this.settings;
    const { store, source, log } = this.around;
    const [before, now] = [await store.feed.read(), store.engine.now()];
    const { replacedAt = 0, excluded } = await source.file();
    const wait = Math.min(everyMinutes * MINUTE, before.failure ? RETRY_MILLISECONDS : Infinity);
    const isDue = this.checkedWith !== replacedAt || now - (before.checkedAt ?? 0) >= wait;
    if (!isDue || now < (before.busyUntil ?? 0)) return;
    const claimed = await store.feed.write({
      ...before,
      busyUntil: now + timeoutSeconds * 1000 + READING_MILLISECONDS,
    });
    if (!claimed) return;

    const reading = { ...readingSchema.parse(this.settings), excludedBefore: excluded };
    const settings = createHash('sha256')
      .update(JSON.stringify([this.settings.url, this.settings.keep, reading]))
      .digest('hex');
    const known = before.accepted?.settings === settings ? before.accepted : undefined;
    const take = async (download: Download): Promise<FeedState> => {
      const accepted = { ...download.version, settings };
      return this.take({ ...claimed, accepted, failure: undefined }, download, reading, stop);
    };
    const after = await withDownload(this.settings, take, known, stop).catch((error: Error): FeedState => {
      if (stop.aborted) return claimed;
      const { what = `The feed cannot be taken. ${error.message}`, remedy = 'Run "hushrec doctor".' } =
        error as Partial<FeedError>;
      if (what !== before.failure?.what) log.warn(`${what} The catalogue stays as it was. ${remedy}`);
      return { ...claimed, failure: { what, remedy } };
    });
    await store.feed.write({ ...after, checkedAt: store.engine.now(), busyUntil: undefined });
    this.checkedWith = replacedAt;
  }

  async problems(): Promise<Problem[]> {
    const { store, catalogue } = this.around;
    const { failure, returned } = await store.feed.read();
    const isRecent = returned && store.engine.now() - returned.at < DAY_MILLISECONDS;
    const edited = isRecent ? (await catalogue.current().catch(() => undefined))?.edited : undefined;
    const rules = await this.rules();
    const items = returned?.ids.flatMap((id) => edited?.find(id) ?? []) ?? [];
    const ids = items.filter((item) => !isHidden(item, rules)).map(({ id }) => id);
    const problems: Problem[] = ids.length > 0 ? [{ kind: 'returned-items', ...returningWarning(ids) }] : [];
    if (!failure) return problems;
    const what = `${failure.what} The catalogue stays as it was.`;
    const remedy = `${failure.remedy} The server tries again within five minutes, and when it starts.`;
    return [{ kind: 'failed-feed', what, remedy }, ...problems];
  }

  private async rules(): Promise<Rule[]> {
    return [...(await this.around.store.rules.all()).values()];
  }

  private async take(
    state: FeedState,
    download: Download,
    reading: FeedReading,
    stop: AbortSignal,
  ): Promise<FeedState> {
    const { path, tidy } = download;
    if (path === undefined) return state;
    const { config, store, catalogue, source, read, log } = this.around;
    const stored = await source.file();
    const { file, edited } = await catalogue.current();
    const [fed, notes]: [CatalogueItem[], string[]] = [[], []];
    let isSame = true;
    try {
      for await (const batch of read(path, reading, stop)) {
        notes.push(...(batch.notes ?? []).map(tidy));
        for (const item of batch.items.map((each) => edited.reuse(each))) {
          isSame &&= item === edited.findListed(item.id);
          fed.push(item);
        }
      }
    } catch (error) {
      const remedy = 'Correct the feed. Where this names a flag, such as --id-column, set feed.idColumn or the like.';
      throw new FeedError(`The feed cannot be read. ${tidy((error as Error).message)}`, remedy);
    }
    // Its bytes may differ only by a date, or by the order of the rows.
    if (isSame && edited.listed.length - fed.length <= this.settings.keep) return state;

    const items = fed.concat(await this.keptOf(edited, fed));
    const changes = await changesFrom(edited, items);
    this.check(edited, fed, changes.removed);
    try {
      // The papers' recipes take only so many items.
      if (config.users !== undefined) firstPlan(config, items);
    } catch (error) {
      throw new FeedError(`The feed's items do not fit. ${(error as Error).message}`, 'Correct the feed.');
    }
    // The new file may exclude a column that these items still have. It makes another check due.
    if ((await source.file()) !== stored) return { ...state, accepted: undefined };

    const replacedAt = Math.max(Date.now(), (file.replacedAt ?? 0) + 1, (await store.itemEdits.clearedFor()) + 1);
    source.offer({ replacedAt, items });
    const replaced = await store.feed.replace(state, items, replacedAt).catch((error) => {
      source.offer(undefined);
      throw error;
    });
    if (!replaced) return state;
    const dropped = await droppedEdits(edited, replaced.edits, items, await this.rules());
    log.info({ notes }, `The feed has replaced the catalogue. ${changeLines(changes).join(' ')}`);
    for (const warning of [...editWarnings(dropped), ...notes.filter((note) => note.startsWith('warning:'))])
      log.warn(warning);
    if (dropped.returning.length === 0) return replaced.state;
    const at = store.engine.now();
    const earlier = state.returned && at - state.returned.at < DAY_MILLISECONDS ? state.returned.ids : [];
    const ids = [...new Set([...dropped.returning, ...earlier])].slice(0, MOST_RETURNED_KEPT);
    return { ...replaced.state, returned: { at, ids } };
  }

  /** The items that have left the feed and stay, as they were edited. Those that left last come first. */
  private async keptOf(edited: EditedItems, fed: CatalogueItem[]): Promise<CatalogueItem[]> {
    const room = Math.min(this.settings.keep, MAX_CATALOGUE_ITEMS - fed.length);
    const kept: CatalogueItem[] = [];
    if (room <= 0) return kept;
    const left = (await changesFrom(edited, fed)).removed;
    // Items that the API added are newer than any that left, although they are listed last.
    const places = [left.filter((id) => !edited.findListed(id)), left];
    const ids = new Set(places.flatMap((list) => list.slice(0, room)));
    await visitInSlices([...ids].slice(0, room), (id) => {
      const item = edited.find(id);
      if (item) kept.push(item);
    });
    return kept;
  }

  private check({ items }: EditedItems, fed: CatalogueItem[], removed: string[]): void {
    const { maxRemoved } = this.settings;
    const remedy =
      'If that is right, run "hushrec catalogue DIR --items URL" with the URL of the feed, or set feed.maxRemoved to 1.';
    const hasTitles = (list: CatalogueItem[]): boolean => list.some(({ title }) => title);
    // Any text can be read as a list of ids, and with `keep` it would remove nothing.
    if (maxRemoved < 1 && hasTitles(items) && !hasTitles(fed))
      throw new FeedError('No item of the feed has a title, so it may be an error message.', remedy);
    if (removed.length > maxRemoved * items.length)
      throw new FeedError(
        `The feed would remove ${itemsNamed(removed)} of the ${items.length.toLocaleString('en-US')} that there are.`,
        `${remedy} If the feed lists only the latest items, set feed.keep.`,
      );
  }
}
