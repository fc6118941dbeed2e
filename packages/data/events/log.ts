import { MAX_CATALOGUE_ITEMS } from '@hushrec/shared/catalogue';
import { IdIndex } from '../formats/ids.js';
import { MAX_USERS } from '../limits.js';

const FIRST_CAPACITY = 2 ** 16;
/** Memory costs nothing until it is written, so growing in large steps only saves copies. */
const GROWTH = 4;

/** The events of the files, in the order they were read. */
export class EventLog {
  /** For reading only: once ids are renumbered, `userIds` and `itemIds` hold their positions. */
  readonly userIndex = new IdIndex('user', MAX_USERS);
  readonly itemIndex = new IdIndex('item', MAX_CATALOGUE_ITEMS);
  userIds = this.userIndex.ids;
  itemIds = this.itemIndex.ids;
  users = new Int32Array(FIRST_CAPACITY);
  items = new Int32Array(FIRST_CAPACITY);
  values = new Float64Array(FIRST_CAPACITY);
  /** Unix time. It is left unwritten, and so 0, unless `isTimed`. */
  seconds = new Float64Array(FIRST_CAPACITY);
  isTimed = false;
  length = 0;

  /** Gives the new row. */
  add(user: number, item: number, value: number): number {
    if (this.length === this.users.length) {
      const capacity = GROWTH * this.length;
      this.users = copyInto(new Int32Array(capacity), this.users);
      this.items = copyInto(new Int32Array(capacity), this.items);
      this.values = copyInto(new Float64Array(capacity), this.values);
      this.seconds = this.isTimed ? copyInto(new Float64Array(capacity), this.seconds) : new Float64Array(capacity);
    }
    this.users[this.length] = user;
    this.items[this.length] = item;
    this.values[this.length] = value;
    if (this.isTimed) this.seconds[this.length] = 0;
    return this.length++;
  }

  /** Removes the rows from `from` on that fail the test, and gives their number. */
  keep(from: number, isKept: (row: number) => boolean): number {
    const { users, items, values, seconds, length } = this;
    this.length = from;
    for (let row = from; row < length; row++) {
      if (!isKept(row)) continue;
      const to = this.length++;
      users[to] = users[row];
      items[to] = items[row];
      values[to] = values[row];
      if (this.isTimed) seconds[to] = seconds[row];
    }
    return length - this.length;
  }

  /** Forgets the users and items that no row names. */
  dropUnusedIds(): void {
    this.userIds = withoutUnused(this.userIds, this.users.subarray(0, this.length));
    this.itemIds = withoutUnused(this.itemIds, this.items.subarray(0, this.length));
  }

  /** Gives the rows from `from` on that name a variant to its product. Says whether there were any. */
  foldVariants(from: number, variants: Map<string, string>): boolean {
    const products = this.itemIds.map((id, item) => {
      const product = variants.get(id);
      return product === undefined ? item : this.itemIndex.positionOf(product, 'the catalogue', 0);
    });
    for (let row = from; row < this.length; row++) this.items[row] = products[this.items[row]];
    return products.some((product, item) => product !== item);
  }

  /** Numbers these items first, in their order, and the others after them. Variants get no number of their own. */
  listFirst(listed: { id: string }[], variants: Map<string, string>): void {
    const index = new IdIndex('item', Infinity);
    const ids = listed.map(({ id }) => id);
    for (const id of ids) index.positionOf(id, 'the catalogue', 0);
    const positions = this.itemIds.map((named) => {
      const id = variants.get(named) ?? named;
      const known = index.find(id) >= 0 ? index.find(id) : index.findOtherSpelling(id);
      return known >= 0 ? known : ids.push(id) - 1;
    });
    for (let row = 0; row < this.length; row++) this.items[row] = positions[this.items[row]];
    this.itemIds = ids;
  }
}

/** Renumbers `column` in place. */
function withoutUnused(ids: string[], column: Int32Array): string[] {
  const positions = new Int32Array(ids.length).fill(-1);
  for (const old of column) positions[old] = 0;
  const used: string[] = [];
  ids.forEach((id, old) => {
    if (positions[old] === 0) positions[old] = used.push(id) - 1;
  });
  column.forEach((old, row) => (column[row] = positions[old]));
  return used;
}

function copyInto<Numbers extends Int32Array | Float64Array>(larger: Numbers, smaller: Numbers): Numbers {
  larger.set(smaller);
  return larger;
}
