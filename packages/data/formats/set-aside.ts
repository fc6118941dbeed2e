import { counted, lineError, quote } from '../messages.js';

/** One reason for setting rows or cells aside, and where it first applied. */
export interface SetAsideReason {
  reason: string;
  count: number;
  firstLine: number;
  /** The first cell's text, where it helps to see it. */
  example?: string;
}

/** Counts what a reader leaves out of one file, so that nothing is dropped in silence. */
export class SetAside {
  private readonly byReason = new Map<string, SetAsideReason>();
  count = 0;

  constructor(
    readonly file: string,
    private readonly strict = false,
  ) {}

  /** `reason` is a clause such as "the user id is missing", the same for every row of its kind. Throws if strict. */
  add(reason: string, line: number, cellText?: string): void {
    if (this.strict) {
      throw lineError(
        this.file,
        line,
        `${reason}${shown(cellText)}. Correct it, or leave out --strict to set it aside.`,
      );
    }
    this.count++;
    const known = this.byReason.get(reason);
    if (known) known.count++;
    else this.byReason.set(reason, { reason, count: 1, firstLine: line, ...(cellText ? { example: cellText } : {}) });
  }

  /** In the order in which they first applied. */
  reasons(): SetAsideReason[] {
    return [...this.byReason.values()].map((reason) => ({ ...reason }));
  }

  /** One sentence for each reason. `noun` is what was counted. */
  notes(noun = 'row'): string[] {
    return this.reasons().map(({ reason, count, firstLine, example }) => {
      const where = `${count === 1 ? 'on' : 'first on'} line ${firstLine}${shown(example)}`;
      return `${this.file}: set aside ${counted(count, noun)} where ${reason}, ${where}.`;
    });
  }
}

function shown(cellText?: string): string {
  return cellText ? ` (${quote(cellText)})` : '';
}
