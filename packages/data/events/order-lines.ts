import { normalName } from '../formats/columns.js';
import { isMissing } from '../formats/profile.js';
import type { TableHead } from '../formats/table.js';
import { flagWith, lineError, quote } from '../messages.js';

const UNDONE = /^(wc-)?(refunded|voided|cancell?ed|failed|returned)$/i;

/** In Shopify's export of orders: the order's name, when it was cancelled, its status, and a column of its line. */
export function orderColumns(header: string[] = []): number[] | undefined {
  const names = header.map(normalName);
  const columns = ['name', 'cancelledat', 'financialstatus'].map((name) => names.indexOf(name));
  const lineItem = names.findIndex((name) => name.startsWith('lineitem'));
  return columns[0] < 0 || lineItem < 0 ? undefined : [...columns, lineItem];
}

/**
 * Shopify writes what belongs to a whole order on its first line only. For such a file, this gives a function that
 * copies the user and the time down to the order's other lines, and says whether the order was cancelled or refunded.
 */
export function orderLines(
  head: TableHead,
  shared: [user: number, time: number],
  { path, isHistory }: { path: string; isHistory?: boolean },
): ((cells: string[], line: number) => boolean) | undefined {
  const columns = orderColumns(head.header?.cells);
  if (!columns) return undefined;
  const [order, cancelledAt, status] = columns;
  const orders = new Map<string, { shared: string[]; isUndone: boolean }>();
  return (cells, line) => {
    const [name, user] = [cells[order] ?? '', cells[shared[0]]];
    let first = orders.get(name);
    if (!first) {
      const isUndone = !isMissing(cells[cancelledAt] ?? '') || UNDONE.test(cells[status] ?? '');
      first = { shared: shared.map((column) => cells[column] ?? ''), isUndone };
      // In a history, someone else's row between an order's lines must not part them.
      if (!isHistory) orders.clear();
      if (name) orders.set(name, first);
    } else if (isHistory && user && user !== first.shared[0]) {
      throw lineError(path, line, `the order ${quote(name)} has two users. Give each order a name of its own.`);
    }
    for (const [at, column] of shared.entries()) cells[column] ||= first.shared[at];
    return first.isUndone;
  };
}

/** Other shops' statuses may mark an order or the row that undoes it, so they are only pointed out. */
export function statusNotes(head: TableHead, path: string): string[] {
  if (orderColumns(head.header?.cells)) return [];
  return (head.header?.cells ?? []).flatMap((name, column) => {
    const row = /status|state/i.test(name) && head.sample.find(({ cells }) => UNDONE.test(cells[column] ?? ''));
    if (!row) return [];
    const flag = flagWith('--event-column', name);
    return `${path}: line ${row.line} is ${quote(row.cells[column])}, but it was counted like any other row. To set such rows aside, add ${flag}.`;
  });
}
