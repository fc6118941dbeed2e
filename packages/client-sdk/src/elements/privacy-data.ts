import type { ReportContents, SentReport } from '../api.js';
import { context } from './context.js';
import { element } from './dom.js';
import type { Say } from './privacy-texts.js';

/** Each title is a call to the worker. The export has everything. */
const ITEMS_LISTED = 100;

/** The history and the reports in sentences, newest first. */
export async function describeData(say: Say, locale?: string): Promise<HTMLElement[]> {
  const { history, shelves, sent, budget } = await context.rec.exportData();
  const timeOf = (time: number): string =>
    new Date(time).toLocaleString(locale, { dateStyle: 'medium', timeStyle: 'short' });

  async function describeReport({ status, time, contents, laterRevision }: SentReport): Promise<string> {
    const held = (await describeContents(say, contents)).join(' ');
    const sentences = [say(status as Exclude<typeof status, 'not-sent'>, { time: timeOf(time) }), held];
    if (laterRevision && laterRevision.status !== 'not-sent') {
      const heldLater = (await describeContents(say, laterRevision.contents)).join(' ');
      sentences.push(say('later'), heldLater === held ? '' : heldLater);
    }
    return sentences.join(' ');
  }

  const latest = history.slice(-ITEMS_LISTED).reverse();
  const [items, reports] = await Promise.all([
    Promise.all(latest.map(async ({ item, time }) => `${await titleOf(item)} (${timeOf(time)})`)),
    Promise.all(sent.filter(({ status }) => status !== 'not-sent').map(describeReport)),
  ]);
  if (shelves) items.push(say('shelves'));
  const section = (name: 'history' | 'reports', lines: string[], note: string | false): HTMLElement =>
    element(
      'section',
      { part: name },
      element('h3', { part: 'heading' }, say(name)),
      lines.length > 0
        ? element('ul', {}, ...lines.map((line) => element('li', {}, line)))
        : element('p', {}, say(`no-${name}`)),
      note && element('p', { part: 'note' }, note),
    );
  const percent = Math.min(100, Math.ceil((100 * budget.spent) / budget.maxEpsilon));
  return [
    section('history', items, history.length > latest.length && say('more', { count: history.length - latest.length })),
    section('reports', reports.reverse(), say('budget', { percent, days: budget.periodDays })),
  ];
}

async function describeContents(say: Say, contents?: ReportContents): Promise<string[]> {
  if (!contents?.parts) return [say(contents ? 'randomised' : 'not-kept')];
  const named = new Set(contents.parts.flatMap(({ items }) => items ?? []));
  const titles = await Promise.all([...named].map(titleOf));
  const hasFigures = contents.parts.some(({ items, values }) => values.slice(items?.length ?? 0).some(Boolean));
  return [
    say(named.size > 0 ? 'items' : 'no-items', { items: titles.join(', ') }),
    ...(hasFigures ? [say('numbers')] : []),
  ];
}

async function titleOf(item: string): Promise<string> {
  return (await context.rec.item(item).catch(() => undefined))?.title ?? item;
}
