import { type Context, context } from './context.js';
import { PrivacyElement } from './privacy.js';
import { ShelfElement } from './shelf.js';
import { ShownOrders } from './shown-orders.js';
import { ViewElement } from './view.js';

export function defineElements(given: Omit<Context, 'orders'>, name = 'default'): void {
  // The page has the script twice.
  if (customElements.get('hushrec-view')) return;
  Object.assign(context, given, { orders: new ShownOrders(given.rec, `hushrec:${name}:shelves`) });
  // Views come first, so that shelves find them under way.
  customElements.define('hushrec-view', ViewElement);
  customElements.define('hushrec-shelf', ShelfElement);
  customElements.define('hushrec-privacy', PrivacyElement);
}
