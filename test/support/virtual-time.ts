import { setImmediate as nextTurn } from 'node:timers/promises';
import { compileFunction } from 'node:vm';
import { transformSync } from 'esbuild';
import { parseAst } from 'vitest/node';

const LOOP = /^(For|ForIn|ForOf|While|DoWhile)Statement$/;
const FUNCTION = /Function/;

/** A clock, timers and one processor, on which a run takes the same time whenever and wherever it is made. */
export class VirtualTime {
  /** Steps of code that have run. `counting` makes code count them. */
  readonly work = { steps: 0 };
  private idle = 0;
  private readonly timers = new Map<number, { at: number; act: () => void }>();
  private lastId = 0;

  constructor(private readonly stepMilliseconds: number) {}

  get now(): number {
    return this.idle + this.work.steps * this.stepMilliseconds;
  }

  after = (milliseconds: number, act: () => void): number => {
    this.timers.set(++this.lastId, { at: this.now + Math.max(0, milliseconds), act });
    return this.lastId;
  };

  cancel = (id: number) => void this.timers.delete(id);

  sleep = (milliseconds: number) => new Promise<void>((resolve) => this.after(milliseconds, resolve));

  /** Runs timers in order until the promise settles. One that is due while code is running has to wait for it. */
  async run<T>(promise: Promise<T>): Promise<T> {
    const state = { isSettled: false };
    promise.finally(() => (state.isSettled = true)).catch(() => {});
    for (await nextTurn(); !state.isSettled; await nextTurn()) {
      if (this.timers.size === 0) throw new Error('The run waits for nothing.');
      const [id, { at, act }] = [...this.timers].reduce((first, next) => (next[1].at < first[1].at ? next : first));
      this.timers.delete(id);
      this.idle += Math.max(0, at - this.now);
      act();
    }
    return promise;
  }
}

/**
 * Turns the SDK's bundle into a function of its globals, in which every call and every pass of a loop counts a step.
 * The cryptography library is left as it is: its time does not depend on its data. `proving` is the
 * file that the bundle loads for proofs.
 */
export function counting(source: string, proving?: string): (globals: object, work: { steps: number }) => any {
  const bundle = source.replace('import("./proving.js")', 'Promise.resolve().then($loadProving)');
  const loadProving = proving === undefined ? undefined : counting(proving);
  const libraryStart = bundle.indexOf('\n// node_modules/tweetnacl/');
  const libraryEnd = bundle.indexOf('\n// packages/', libraryStart);
  const insertions: [number, string][] = [];
  const visit = (node) => {
    if (typeof node !== 'object' || !node) return;
    const { type, body } = node;
    const counts = (node.start < libraryStart || node.start > libraryEnd) && (LOOP.test(type) || FUNCTION.test(type));
    const isBlock = body?.type === 'BlockStatement';
    const [before, after] = LOOP.test(type) ? ['{$work.steps++;', '}'] : ['($work.steps++,', ')'];
    if (counts) insertions.push(isBlock ? [body.start + 1, '$work.steps++;'] : [body.start, before]);
    Object.values(node).forEach(visit);
    if (counts && !isBlock) insertions.push([body.end, after]);
  };
  visit(parseAst(bundle));
  insertions.sort(([a], [b]) => a - b);
  const pieces = insertions.map(([place, text], i) => bundle.slice(insertions[i - 1]?.[0] ?? 0, place) + text);
  const { code } = transformSync(pieces.join('') + bundle.slice(insertions.at(-1)![0]), { format: 'cjs' });
  const compiled = new Map<string, Function>();
  return (globals, work) => {
    const names = Object.keys(globals).join();
    if (!compiled.has(names))
      compiled.set(names, compileFunction(code, ['module', '$work', '$loadProving', ...Object.keys(globals)]));
    const module = { exports: {} };
    compiled.get(names)!(module, work, () => loadProving!({}, work), ...Object.values(globals));
    return module.exports;
  };
}
