import { total } from '@hushrec/shared/math';
import { DAY_MILLISECONDS, FULL_WEIGHT } from '@hushrec/shared/privacy';
import type { CatalogueItem } from '@hushrec/shared/catalogue';
import { isLive } from '@hushrec/shared/protocol';
import { type LiveMemory, trendingIn } from '@hushrec/shared/training';
import type { Aggregator } from '../aggregator.js';
import type { EditedCatalogue } from '../catalogue/edited-catalogue.js';
import { type Current, isUnderWay } from '../rounds/board.js';
import { isTooFew } from '../rounds/closer.js';
import { HELPER_REFUSED } from '../rounds/refusal.js';
import type { GuestRefusal } from '../store/guest-caps.js';
import { HOUR_MILLISECONDS } from '../store/refusals.js';
import { qualityAfter } from './bands.js';
import { CatalogueView } from './catalogue-view.js';
import type { Health } from './health-schema.js';
import { type Places, placesIn } from './places.js';
import { inOrder, problemsOf } from './problems.js';
import { Readings } from './readings.js';
import { refusedVisitors } from './refused-visitors.js';
import { ServerFaults } from './server-faults.js';
import { SetupSteps } from './setup-steps.js';
import { SIGNAL_LABELS } from './signal-labels.js';
import type { Stalls } from './stalls.js';
import { type RoundSummary, SUMMARY_VERSION, TRENDING_KEPT } from './summary.js';
import { startOf, trafficOf } from './traffic.js';
import type { Visitors } from './visitors.js';

/** About as many points as a plot has room for. */
const ROUNDS_SHOWN = 200;
/** Enough to fill the list when a whole section of the catalogue is hidden. */
const TRENDING_CANDIDATES = 1000;
/** A report counts at most this long after it came. */
const MARK_MILLISECONDS = 5000;

/** What a server has beyond its aggregator. The simulator has none of it. */
export interface Premises {
  folder?: string;
  stalls?: Stalls;
  catalogue?: EditedCatalogue;
  /** Of a live deployment. */
  snippet?: (items: CatalogueItem[], port: number) => string | undefined;
}

/** Gathers what the dashboard plots and the metrics export. It reads no report and charges nothing. */
export class Monitor {
  private phaseSince: number;
  /** Released rounds never change, so they are read again only when the round or its phase has. */
  private released?: Promise<Health['rounds']>;

  /** The one that the server listens on, which the config may leave to chance. */
  port = 0;
  readonly steps: SetupSteps;
  private readonly catalogue: CatalogueView;
  private readonly snippets = new WeakMap<CatalogueItem[], string | undefined>();
  private readonly candidates = new WeakMap<LiveMemory, ReturnType<typeof trendingIn>>();
  private readonly places: Places;
  private readonly faults: ServerFaults;
  private readonly readings = new Readings(
    () => this.read(),
    () => this.aggregator.store.ledger.restoredAt(),
  );
  private marked = { at: -Infinity, run: 0, reports: 0 };

  constructor(
    private readonly aggregator: Aggregator,
    private readonly visitors: Visitors,
    private readonly premises: Premises = {},
  ) {
    const { store, board, kinds } = aggregator;
    this.places = placesIn(premises.folder);
    this.faults = new ServerFaults(aggregator, this.places);
    this.catalogue = new CatalogueView(premises.catalogue);
    this.steps = new SetupSteps(
      store,
      async () =>
        (await store.accounts.latestChargeAt()) !== undefined ||
        (await kinds.round(board.current.plan).reports(board.current)) > 0,
    );
    this.phaseSince = store.engine.now();
    board.on('change', (current, before) => {
      if (before && placeOf(before) === placeOf(current)) return;
      this.phaseSince = store.engine.now();
      this.released = undefined;
    });
  }

  /** Stores what has to outlast this process, whether or not anybody is watching. */
  async tend(): Promise<void> {
    const { store, board } = this.aggregator;
    if (performance.now() - this.marked.at < MARK_MILLISECONDS) return;
    this.marked.at = performance.now();
    await this.steps.read();
    const { run, plan, phase } = board.current;
    if (!isLive(plan) || phase !== 'open') return;
    const { reports } = await store.liveReports.totals(run);
    if (reports === 0 || (run === this.marked.run && reports === this.marked.reports)) return;
    await store.traffic.note({ run, hour: startOf(store.clock.date(), HOUR_MILLISECONDS), reports });
    this.marked = { ...this.marked, run, reports };
  }

  /** It answers within about two seconds, whatever the database does. */
  async health(): Promise<Health> {
    const health = await this.readings.next();
    const stalls = this.premises.stalls?.problems() ?? [];
    // Every loop fails with the database, and saying so again would bury the cause.
    const isExplained = health.problems.some(({ kind }) => kind === 'stalled' || kind === 'disk-full');
    const problems = inOrder([...(isExplained ? [] : stalls), ...health.problems]);
    return { ...health, now: this.aggregator.store.clock.date(), problems };
  }

  private async read(): Promise<Health> {
    const { store, board, kinds, coordinator, refusals } = this.aggregator;
    const current = await board.refresh();
    const { plan, run, round, phase } = current;
    const { date, noticed } = store.clock;
    const { settings } = coordinator.training;
    const [now, openedAt] = [date(), date(current.openedAt)];
    const chargedAt = await store.accounts.latestChargeAt();
    const { open, needs } = isUnderWay(current) ? await kinds.round(plan).health(current, openedAt, now) : {};
    const [faults] = await Promise.all([this.faults.problems(current), this.catalogue.refresh()]);
    const follow = this.catalogue.follower([...(await store.rules.all()).values()], now);
    const rounds = (await this.rounds()).map((each) => ({
      ...each,
      from: date(each.from),
      to: date(each.to),
      trending: follow(each.trending),
    }));
    const window = open && (await this.latestWindow(current));
    const isLiveNow = kinds.deployment.isContinuous;
    const shown = {
      now,
      setup: await this.setup(current),
      trending: isLiveNow ? follow(await this.trending()).slice(0, TRENDING_KEPT) : [],
      traffic: isLiveNow ? trafficOf(open ? [...rounds, open] : rounds, await store.traffic.marks(), now) : undefined,
      signals: SIGNAL_LABELS,
      rounds,
      open: open && { ...open, latest: window && { ...window, trending: follow(window.trending) } },
      lastReportAt: chargedAt && date(chargedAt),
      refusals: (await refusals.hourly()).map((entry) => ({
        ...entry,
        hour: date(entry.hour + HOUR_MILLISECONDS) - HOUR_MILLISECONDS,
      })),
    };
    const guests = coordinator.training.guests && (await this.guests(shown));
    const [latest, before] = await store.runs.recent(2);
    const ended = open ? before : latest;
    // Other runs are abandoned by the operator's own act.
    const hasFailed = ended?.phase === 'failed' || ended?.note?.startsWith(HELPER_REFUSED);
    const { objection, objectedAt } = coordinator;
    // Between scheduled runs, waiting for the budget is how it should be.
    // So is waiting, in a live round that is to end early, for as many reports as the helper needs.
    const isHeldUp = objection && objectedAt !== undefined && (isLiveNow ? !isTooFew(objection) : needs);
    const problems = problemsOf({
      ...shown,
      guests,
      settings,
      faults: [...faults, ...refusedVisitors(this.visitors, this.places, { ...shown, guests })],
      catalogue: this.catalogue.error ?? coordinator.listing.objection,
      phase,
      phaseSince: date(this.phaseSince),
      clockStep: noticed?.by,
      feed: await coordinator.training.feedProblems?.(),
      openedAt,
      reports: open?.reports ?? (await store.sums.count({ run, round })),
      needs,
      objection: isHeldUp ? { text: objection, since: date(objectedAt) } : undefined,
      failure: hasFailed ? (ended.note ?? '') : undefined,
    });
    return { ...shown, guests, problems };
  }

  private async setup({ plan }: Current): Promise<Health['setup']> {
    const { items, size, error } = this.catalogue;
    if (items && !this.snippets.has(items)) this.snippets.set(items, this.premises.snippet?.(items, this.port));
    return {
      catalogue: { isDone: error === undefined, items: size ?? plan.task.items },
      ...(await this.steps.read()),
      snippet: items && this.snippets.get(items),
    };
  }

  private async trending(): Promise<ReturnType<typeof trendingIn>> {
    const memory = await this.aggregator.memory();
    const found = this.candidates.get(memory) ?? trendingIn(memory, TRENDING_CANDIDATES);
    this.candidates.set(memory, found);
    return found;
  }

  private async guests({ now, refusals }: Pick<Health, 'now' | 'refusals'>): Promise<Health['guests']> {
    const days = (await this.aggregator.store.guests.days()).map(({ day, guests, accounts }) => ({
      from: day * DAY_MILLISECONDS,
      guests: guests / FULL_WEIGHT,
      accounts: accounts / FULL_WEIGHT,
    }));
    const since = now - DAY_MILLISECONDS;
    const countOf = (wanted: GuestRefusal): number =>
      total(refusals.map(({ cause, hour, count }) => (cause === wanted && hour > since ? count : 0)));
    return {
      days,
      today: days.find(({ from }) => from > since)?.guests ?? 0,
      turnedAway: { address: countOf('address-spent'), share: countOf('guests-spent') },
    };
  }

  private async latestWindow({ run, quality }: Current): Promise<NonNullable<Health['open']>['latest']> {
    const { ledger, clock } = this.aggregator.store;
    const [entry] = quality ? await ledger.from(run) : [];
    if (!quality || !entry) return undefined;
    const { blend, trending }: RoundSummary = JSON.parse(quality);
    return { to: clock.date(entry.releasedAt), blend, trending };
  }

  private rounds(): Promise<Health['rounds']> {
    return (this.released ??= this.readRounds().catch((error) => {
      this.released = undefined;
      throw error;
    }));
  }

  private async readRounds(): Promise<Health['rounds']> {
    const rows = (await this.aggregator.store.liveRuns.summaries(ROUNDS_SHOWN))
      .map((row) => ({ ...row, summary: JSON.parse(row.summary) as RoundSummary }))
      .filter(({ summary }) => summary.version === SUMMARY_VERSION);
    const summaries = rows.map(({ summary }) => summary);
    return rows.map(({ summary: { reports, weight, blend, trending }, ...when }, i) => ({
      ...when,
      reports,
      weight,
      quality: qualityAfter(summaries.slice(0, i + 1)),
      blend,
      trending,
    }));
  }
}

function placeOf({ run, round, phase }: Current): string {
  return [run, round, phase].join();
}
