import type { Browser } from 'playwright-core';
import { newPage } from './browser.js';

export type View = 'status' | 'results' | 'catalogue' | 'details';

/** Opens a view of a server's dashboard, and signs in by keyboard. */
export async function openDashboard(
  browser: Browser,
  { url, admin }: { url: string; admin: string },
  view: View = 'status',
): ReturnType<typeof newPage> {
  const opened = await newPage(browser);
  const { page } = opened;
  await page.goto(`${url}/admin#${view}`);
  await page.getByLabel('Admin secret').fill(admin);
  await page.keyboard.press('Enter');
  await page.getByRole('button', { name: 'Sign out' }).waitFor();
  return opened;
}
