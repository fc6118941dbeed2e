export { findBrowser, launchChromium } from './chromium.js';
export { startPgBouncer } from './pgbouncer.js';
export { startPostgres } from './postgres.js';
export { sdkBytes } from './sdk.js';
export { startSite } from './script-site.js';
