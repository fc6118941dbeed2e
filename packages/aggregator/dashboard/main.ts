import type { Overview } from '../http/overview-schema.js';
import type { Health } from '../monitoring/health-schema.js';
import type { ExperimentResult, ShelfResult } from '../shelves/schema.js';
import { changes } from './actions.js';
import { catalogueView } from './catalogue/index.js';
import { connectDetails, renderDetails } from './details.js';
import { byId } from './dom.js';
import { renderExperiments } from './experiments.js';
import { Feed } from './feed.js';
import { renderFreshness } from './freshness.js';
import { renderQuality } from './quality.js';
import { isSignedIn, request, session } from './session.js';
import { connectShelfForms } from './shelf-forms.js';
import { renderShelves } from './shelves.js';
import { connectSignIn } from './sign-in.js';
import { connectSnippet } from './snippet.js';
import { renderProblemCount, renderStatus } from './status.js';

/** The overview is small, so it is what finds a server that hangs. */
const QUICK = { everyMilliseconds: 1500, timeoutMilliseconds: 4000 };
/** These answers can be large, and a slow connection is no fault of the server. */
const STEADY = { everyMilliseconds: 4000, timeoutMilliseconds: 20_000 };
const VIEWS = ['status', 'results', 'catalogue', 'details'];
const HELPERS_VIEWS = ['status', 'details'];

const isLeader = (): boolean => overview.value?.role === 'leader';
const isLive = (): boolean => isLeader() && overview.value?.live === true;
/** A server whose database hangs gives no overview, but its health says why. */
const hasHealth = (): boolean => (overview.value ? isLeader() : overview.fault !== undefined);
const showsResults = (): boolean => isLive() && currentView() === 'results';

const overview: Feed<Overview> = new Feed('overview', QUICK, () => true, followOverview);
const health = new Feed<Health>('health', STEADY, hasHealth, render);
const shelves = new Feed<{ shelves: ShelfResult[] }>('shelves', STEADY, showsResults, render);
const experiments = new Feed<{ experiments: ExperimentResult[] }>('experiments', STEADY, showsResults, render);
const feeds = [overview, health, shelves, experiments];
const catalogue = catalogueView(byId('catalogue'), request);
/** The round and the state of the server for which the slower feeds were last asked. */
let followed = '';

function followOverview(): void {
  const { value, fault } = overview;
  const place = [value?.run, value?.phase, value?.live, fault].join();
  if (place !== followed) for (const feed of feeds.slice(1)) void feed.refresh();
  followed = place;
  render();
}

function offeredViews(): string[] {
  return overview.value?.role === 'helper' ? HELPERS_VIEWS : VIEWS;
}

/** A view's name is the id of its section, and the start of the address's hash. */
function currentView(): string {
  const [asked] = location.hash.slice(1).split('/');
  return offeredViews().includes(asked) ? asked : 'status';
}

function render(): void {
  const view = currentView();
  byId('sign-in').hidden = isSignedIn();
  for (const id of ['views', 'navigation', 'account']) byId(id).hidden = !isSignedIn();
  if (!isSignedIn()) return;
  for (const id of VIEWS) byId(id).hidden = id !== view;
  for (const link of byId('navigation').querySelectorAll('a')) {
    link.hidden = !offeredViews().includes(link.hash.slice(1));
    link.ariaCurrent = link.hash === `#${view}` ? 'page' : null;
  }
  const parts = { leader: isLeader(), live: isLive(), scheduled: isLeader() && !isLive() };
  for (const [kind, isShown] of Object.entries(parts))
    for (const part of document.querySelectorAll<HTMLElement>(`.for-${kind}`)) part.hidden = !isShown;

  const isOld = renderFreshness(feeds.filter((feed) => feed.isWanted()));
  renderProblemCount(health.value);
  if (view === 'status') renderStatus(overview.value, health.value, isOld);
  if (view === 'details' && overview.value) renderDetails(overview.value, health.value);
  if (!showsResults()) return;
  if (health.value) renderQuality(health.value);
  if (shelves.value) renderShelves(shelves.value.shelves);
  if (experiments.value) renderExperiments(experiments.value.experiments);
}

function refresh(): void {
  for (const feed of feeds) void feed.refresh();
}

function open(): void {
  render();
  refresh();
  if (isSignedIn() && currentView() === 'catalogue') catalogue.show();
  // A hash that is a section's id scrolls the header out of sight.
  scrollTo(0, 0);
}

connectSignIn();
connectSnippet();
connectShelfForms();
connectDetails(render);
session.addEventListener('change', open);
changes.addEventListener('change', refresh);
document.addEventListener('visibilitychange', refresh);
addEventListener('hashchange', open);
addEventListener('resize', render);
open();
