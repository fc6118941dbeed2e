import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { chromium, type Browser } from 'playwright-core';

const PROGRAMS = { Chromium: ['chromium', 'chromium-browser', 'google-chrome'], Firefox: ['firefox-esr', 'firefox'] };

/** The one on PATH, or the one that CHROMIUM or FIREFOX names. */
export function findBrowser(browser: keyof typeof PROGRAMS): string {
  const variable = browser.toUpperCase();
  const onPath = process.env
    .PATH!.split(delimiter)
    .flatMap((folder) => PROGRAMS[browser].map((name) => join(folder, name)));
  const path = process.env[variable] ?? onPath.find(existsSync);
  if (!path) throw new Error(`${browser} was not found. Install it, or set ${variable} to its path.`);
  return path;
}

export function launchChromium(): Promise<Browser> {
  return chromium.launch({ executablePath: findBrowser('Chromium'), args: ['--disable-gpu', '--disable-quic'] });
}
