import { isDeepStrictEqual } from 'node:util';
import type { CountedShelf } from '@hushrec/shared/parameters';
import type { Current } from '../rounds/board.js';
import { countedIn, registerFrom } from './register.js';

/** The shelves that the latest round counts, until it has been released. Undefined if its model is for earlier replicas. */
export function countedBy({ signed, model, serving }: Current): CountedShelf[] | undefined {
  const { manifests = {} } = signed.fields;
  const live = (manifests[model] ?? manifests[serving])?.live;
  return live && (live.shelves ?? []);
}

/** Whether the operator has changed the shelves since the round opened. Only a new round can ask about others. */
export function hasOtherShelves(current: Current, configured?: string[]): boolean {
  const counted = countedBy(current);
  return counted !== undefined && !isDeepStrictEqual(counted, countedIn(registerFrom(current.shelves, configured)));
}
