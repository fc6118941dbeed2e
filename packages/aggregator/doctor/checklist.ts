export interface Finding {
  check: string;
  outcome: 'ok' | 'warning' | 'failed' | 'skipped';
  /** What was seen and, if that is wrong, what to do about it. */
  message: string;
}

/** Ends a check as something other than a failure, which is what any other error means. */
class Verdict extends Error {
  constructor(
    readonly outcome: Finding['outcome'],
    message: string,
  ) {
    super(message);
  }
}

export const warning = (message: string): Error => new Verdict('warning', message);
export const skipped = (reason: string): Error => new Verdict('skipped', reason);

/** Gives what an earlier check found, or skips the present one. */
export function needs<T>(value: T | undefined | false, check: string): T {
  if (!value) throw skipped(`It needs "${check}" to pass.`);
  return value;
}

/** Runs checks apart from each other, and lists them in the order in which they began. */
export class Checklist {
  private readonly running: Promise<Finding>[] = [];

  constructor(private readonly timeoutSeconds: number) {}

  /** `work` gives the message of a pass. `suspect` is what to look at if it never ends. Resolves to whether it passed. */
  async run(check: string, suspect: string, work: () => Promise<string> | string): Promise<boolean> {
    let timer: NodeJS.Timeout;
    const late = new Promise<never>((_, reject) => {
      const message = `No answer within ${this.timeoutSeconds} s. Check ${suspect}.`;
      timer = setTimeout(() => reject(new Error(message)), this.timeoutSeconds * 1000);
    });
    const finding = Promise.race([Promise.resolve().then(work), late])
      .then(
        (message): Finding => ({ check, outcome: 'ok', message }),
        (error: Error): Finding => ({
          check,
          outcome: error instanceof Verdict ? error.outcome : 'failed',
          message: error.message,
        }),
      )
      .finally(() => clearTimeout(timer));
    this.running.push(finding);
    return ['ok', 'warning'].includes((await finding).outcome);
  }

  findings(): Promise<Finding[]> {
    return Promise.all(this.running);
  }
}
