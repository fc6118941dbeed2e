import { afterEach, expect, test, vi } from 'vitest';
import { ShownOrders } from './shown-orders.js';

afterEach(() => vi.unstubAllGlobals());

test.each([
  ['{"version":1,"value":[["shelf",["sku-2","sku-1"]]]}', ['sku-2', 'sku-1']],
  ['{"version":2,"value":[["shelf",["sku-2","sku-1"]]]}', undefined],
  ['{"version":1,"value":7}', undefined],
])('after Back, the stored orders %s give %j', (stored, items) => {
  vi.stubGlobal('localStorage', { getItem: () => stored });
  vi.stubGlobal('location', { href: 'https://shop.example/' });
  vi.stubGlobal('performance', {
    getEntriesByType: () => [{ type: 'back_forward' }],
    now: performance.now.bind(performance),
  });
  vi.stubGlobal('addEventListener', () => {});
  expect(new ShownOrders({ subscribe() {} } as never, 'key').toRestore('shelf')).toEqual(items);
});
