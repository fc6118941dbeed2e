import { MAX_ID_LENGTH } from '@hushrec/shared/catalogue';
import { counted, lineError, quote } from '../messages.js';

/** Whole numbers below this are looked up in an array, which is several times faster than hashing their text. */
const DIRECT_IDS = 2 ** 20;

/** Numbers the users or the items in the order they are first seen. Ids are compared as typed. */
export class IdIndex {
  readonly ids: string[] = [];
  private readonly byText = new Map<string, number>();
  /** Positions plus one, so that untouched memory means unseen. */
  private readonly byNumber = new Int32Array(DIRECT_IDS);

  constructor(
    private readonly noun: 'user' | 'item',
    private readonly limit: number,
  ) {}

  /** -1 for an id that has not been seen. */
  find(id: string): number {
    const number = plainNumber(id);
    return number >= 0 ? this.byNumber[number] - 1 : (this.byText.get(id) ?? -1);
  }

  /** Finds "501" for "501.0" and the reverse: a data frame writes whole numbers so once their column has a gap. */
  findOtherSpelling(id: string): number {
    if (!/^\d+(\.0)?$/.test(id)) return -1;
    return this.find(id.endsWith('.0') ? id.slice(0, -'.0'.length) : `${id}.0`);
  }

  positionOf(id: string, path: string, line: number): number {
    const known = this.find(id);
    if (known >= 0) return known;
    const number = plainNumber(id);
    const problem = this.problemWith(id);
    if (problem) throw lineError(path, line, problem);
    // A slice of a string keeps the whole chunk it was cut from alive; a copy does not.
    const copy = number >= 0 ? id : structuredClone(id);
    if (number >= 0) this.byNumber[number] = this.ids.length + 1;
    else this.byText.set(copy, this.ids.length);
    return this.ids.push(copy) - 1;
  }

  private problemWith(id: string): string | undefined {
    if (id === '') return `the ${this.noun} id is missing. Fill it in or remove the row.`;
    const aboutId = (text: string): string => `the ${this.noun} id ${quote(id)} ${text}`;
    if (id.length > MAX_ID_LENGTH) {
      return aboutId(`is longer than the limit of ${MAX_ID_LENGTH} characters. Check --${this.noun}-column.`);
    }
    if (/\p{Cc}/u.test(id)) return aboutId('is a list or holds a control character. Put one id in each row.');
    if (/^\d([.,]\d+)?E\+[1-9]\d$/.test(id)) return aboutId('was rounded by a spreadsheet. Export the column as text.');
    if (this.ids.length < this.limit) return undefined;
    return aboutId(`takes the file over the limit of ${counted(this.limit, this.noun)}. Remove some ${this.noun}s.`);
  }
}

/** The id's value if it is a small whole number with no leading zero, so that "007" is not "7"; otherwise -1. */
function plainNumber(id: string): number {
  if (id === '' || (id.length > 1 && id[0] === '0')) return -1;
  let value = 0;
  for (let at = 0; at < id.length; at++) {
    const digit = id.charCodeAt(at) - 48;
    value = value * 10 + digit;
    if (digit < 0 || digit > 9 || value >= DIRECT_IDS) return -1;
  }
  return value;
}
