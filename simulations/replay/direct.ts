import { budgetUnder, type Charge, chargesInPeriod, eventsIn } from '@hushrec/client-sdk/internal';
import type { CatalogueItem } from '@hushrec/shared/catalogue';
import type { Published } from '@hushrec/shared/parameters';
import { DAY_MILLISECONDS, FULL_WEIGHT, Random, spendingOf, statedDelta } from '@hushrec/shared/privacy';
import { freshBytes } from '../devices/device-disk.js';
import { deviceBytes } from '../seeded.js';
import type { Settings } from '../settings.js';
import {
  type Deployment,
  deploymentSettings,
  type DeploymentSummary,
  type DeviceClock,
  type Player,
  policyFor,
  type Task,
  type VisitTerms,
} from './deployment.js';
import { DirectDevice, type Site } from './direct-device.js';
import { DirectServer } from './direct-server.js';

/** What a device is told of its account before it pays. */
const ALLOWANCE_BYTES = JSON.stringify({ heaviest: FULL_WEIGHT, reports: 0, answered: false }).length;

/** Most reports draw only a page's name, an id and a key. */
const REPORT_RANDOM_BYTES = 64;

/**
 * A live deployment that calls the product's ranker, queries, pacing, ledger, clipping, noise and updates directly. It
 * leaves out what cannot change a sum: storage, sealing, signatures, proofs and the database.
 */
export class DirectDeployment implements Deployment {
  readonly server: DirectServer;
  /** No device scores its lists for the dashboard, unless a caller empties `skipped`. That query is still paid for. */
  readonly site: Site;
  private readonly devices = new Map<number, DirectDevice>();
  private readonly totals = { reports: 0, epsilon: 0, traffic: { up: 0, down: 0 } };
  private mostSpent = 0;

  constructor(
    private readonly settings: Settings,
    task: Task,
    private now: number,
    private catalogue: CatalogueItem[],
    inherited?: Published,
  ) {
    this.server = new DirectServer(deploymentSettings(settings, task), settings.seed, now, catalogue, inherited);
    this.site = { server: this.server, policy: policyFor(settings), skipped: ['quality'] };
  }

  async advance(time: number, catalogue: CatalogueItem[]): Promise<void> {
    this.server.advance((this.now = time), (this.catalogue = catalogue));
  }

  async visit<T>(
    user: number,
    act: (device: Player, clock: DeviceClock) => Promise<T>,
    { shares = true, goesOn, isLast }: VisitTerms = {},
  ): Promise<T> {
    const { devices, now, server, totals } = this;
    const device = devices.get(user) ?? new DirectDevice(this.site);
    if (isLast) devices.delete(user);
    else devices.set(user, device);
    device.open(now, shares);
    totals.traffic.down += server.status.bytes + freshBytes(device.files, server.files);
    device.files = server.files;
    const result = await act(device, device);
    device.close();
    if (goesOn || !shares) return result;

    const charge = device.report(now, new Random(deviceBytes(this.settings.seed, user, now), REPORT_RANDOM_BYTES));
    if (charge) this.count(device, charge);
    return result;
  }

  async finish(): Promise<Published> {
    this.server.advance((this.now += DAY_MILLISECONDS), this.catalogue, true);
    return this.server.published;
  }

  summary(): DeploymentSummary {
    return { ...this.totals, rounds: this.server.rounds, delta: statedDelta(this.settings) };
  }

  async close(): Promise<void> {}

  private count({ ledger }: DirectDevice, charge: Charge): void {
    const { totals, now } = this;
    const { policy } = this.site;
    totals.reports++;
    totals.traffic.up += charge.bytes;
    if (charge.openedAt === now) totals.traffic.down += ALLOWANCE_BYTES;
    if (this.mostSpent === Infinity) return;
    // Converting to epsilon is slow, and only the ledger that has spent most needs it.
    const { rho, pure } = spendingOf(eventsIn(chargesInPeriod(policy, ledger, now)));
    if (rho + pure <= this.mostSpent) return;
    this.mostSpent = rho + pure;
    totals.epsilon = policy.trust === 'none' ? Infinity : budgetUnder(policy, ledger, now).spent;
  }
}
