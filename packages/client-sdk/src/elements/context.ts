import type { WorkerRecommender } from '../worker/contract.js';
import type { ShownOrders } from './shown-orders.js';

/** What all of a page's elements share. */
export interface Context {
  rec: WorkerRecommender;
  trust: string;
  hasGlobalPrivacyControl: boolean;
  orders: ShownOrders;
  /** Settles when every `<hushrec-view>` so far has been recorded. */
  views?: Promise<unknown>;
}

/** The browser constructs the elements, so this cannot be passed to them. It is filled before they are defined. */
export const context = {} as Context;

/** Tries with a default event type, and without it if the deployment has no such type. */
export function withDefaultType<T>(type: string, use: (type?: string) => Promise<T>): Promise<T> {
  return use(type).catch((error) => (error.code === 'invalid-input' ? use() : Promise.reject(error)));
}
