import { launch } from 'puppeteer-core';
import { findBrowser } from '@hushrec/bench';

export { launchChromium } from '@hushrec/bench';

/** A page in a profile of its own, and every error that it logs or throws. */
export async function newPage(browser) {
  const page = await (await browser.newContext({ viewport: { width: 1200, height: 860 } })).newPage();
  const errors: string[] = [];
  page.on('pageerror', (error) => errors.push(error.message));
  page.on('console', (message) => message.type() === 'error' && errors.push(message.text()));
  return { page, errors };
}

/** Firefox looks up no name, so it can reach only the tests' servers. The rest keeps it from trying. */
const NO_BACKGROUND_NETWORKING = {
  'network.dns.disabled': true,
  'network.trr.mode': 5,
  'network.proxy.type': 0,
  'network.captive-portal-service.enabled': false,
  'network.connectivity-service.enabled': false,
  'dom.push.connection.enabled': false,
  'browser.region.network.url': '',
  'services.settings.server': 'data:,#remote-settings-dummy/v1',
};

/** Through Puppeteer, since Playwright drives no stock Firefox and turns Chromium's back-forward cache off. */
export function launchStock(name: 'Chromium' | 'Firefox') {
  const executablePath = findBrowser(name);
  if (name === 'Chromium') return launch({ executablePath, args: ['--no-sandbox', '--disable-gpu', '--disable-quic'] });
  // Without this variable a released Firefox ignores `services.settings.server`.
  const env = { ...process.env, MOZ_REMOTE_SETTINGS_DEVTOOLS: '1' };
  return launch({ browser: 'firefox', executablePath, env, extraPrefsFirefox: NO_BACKGROUND_NETWORKING });
}
