import { counted } from './messages.js';
import { SetAside, type SetAsideReason } from './set-aside.js';

/** The rows of an event file that are not events, kept apart by what they say of the file. */
export class LeftOut {
  /** Rows that should have been events. If they are most of the file, it is being read wrongly. */
  readonly faulty: SetAside;
  /** Rows that a flag rules out. They may be most of a sound file, as unrated books are. */
  readonly ruledOut: SetAside;
  /** Rows that say themselves that nothing happened, or whose type was given the weight 0. Even --strict allows them. */
  readonly expected: SetAside;

  constructor(
    private readonly path: string,
    strict = false,
  ) {
    this.faulty = new SetAside(path, strict);
    this.ruledOut = new SetAside(path, strict);
    this.expected = new SetAside(path, false);
  }

  get count(): number {
    return this.faulty.count + this.ruledOut.count + this.expected.count;
  }

  reasons(): SetAsideReason[] {
    return [this.faulty, this.ruledOut, this.expected].flatMap((kind) => kind.reasons());
  }

  notes(): string[] {
    return [this.faulty, this.ruledOut, this.expected].flatMap((kind) => kind.notes());
  }

  /** What is wrong, if no row was an event or fewer were than were faulty. */
  objection(events: number, remedyFor: (reason: string) => string): string | undefined {
    if (events > 0 && events >= this.faulty.count) return undefined;
    const [main] = (events > 0 ? this.faulty.reasons() : this.reasons()).sort((a, b) => b.count - a.count);
    if (!main) return undefined;
    const share = `${this.count.toLocaleString('en-US')} of its ${counted(this.count + events, 'row')}`;
    return `${this.path}: most rows are not events. ${share} would be set aside. For ${main.count.toLocaleString('en-US')} of them, ${main.reason}, first on line ${main.firstLine}. ${remedyFor(main.reason)}`;
  }
}
