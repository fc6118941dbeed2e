import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Device, memoryStorage, policyOf } from '../internal.js';

const item = fc.constantFrom('a', 'b', 'c');
const step = fc.oneof(
  fc.record({ call: fc.constantFrom('click', 'purchase', 'shown', 'remove'), item }),
  fc.record({ call: fc.constant('rate'), item, rating: fc.integer({ min: 1, max: 5 }) }),
  fc.record({ call: fc.constant('give'), earlier: fc.constantFrom(undefined, true, false) }),
  fc.record({ call: fc.constantFrom('withdraw', 'withdraw', 'reopen') }),
);
const START = 1.8e12;

async function play(steps: any[], store?: string, isAwaited = true) {
  const options: any = {
    url: '/unused',
    privacy: { trust: 'central', maxEpsilon: 4 },
    storage: memoryStorage(),
    store,
  };
  let now = START;
  const open = (): Promise<any> => Device.open(options, policyOf(options), { isPadded: false, now: () => now });
  let rec = await open();
  const calls: unknown[] = [];
  for (const { call, item: id, rating, earlier, time } of steps) {
    now = time;
    if (!isAwaited && (call === 'reopen' || call === 'remove')) await Promise.all(calls);
    const done = {
      click: () => rec.click(id),
      purchase: () => rec.track(id, { type: 'purchase', count: 2 }),
      rate: () => rec.rate(id, rating),
      shown: () => rec.shown([id]),
      remove: () => rec.remove(id),
      give: () => rec.setConsent(true, { earlier }),
      withdraw: () => rec.setConsent(false),
      reopen: async () => store ?? (rec = await open()),
    }[call]();
    calls.push(isAwaited || call === 'reopen' || call === 'remove' ? await done : done);
  }
  await Promise.all(calls);
  await rec.exportData();
  const uses = ({ item: id, time, rating, clicks, events, visits, earlierTime }) =>
    JSON.stringify([id, time, rating, clicks, events, visits, earlierTime]);
  return {
    shared: rec.state.contributor.sharedHistory().map(uses),
    all: rec.state.parts.history.entries().map(uses),
  };
}

/** The rule as the guide states it, on a plain list of events. */
function allowed(steps: any[]) {
  let [events, state, isCut]: [any[], string, boolean] = [[], 'unasked', false];
  for (const one of steps) {
    if (one.call === 'withdraw') state = state === 'unasked' ? state : 'withdrawn';
    else if (one.call === 'give') {
      const cuts = one.earlier === false && !(state === 'given' && isCut);
      if (cuts || one.earlier) events = events.map((event) => ({ ...event, isAllowed: one.earlier }));
      [state, isCut] = ['given', one.earlier === undefined ? isCut : !one.earlier];
    } else events.push({ ...one, isAllowed: state !== 'withdrawn' });
  }
  return events.filter(({ call, isAllowed }) => isAllowed || call === 'remove');
}

test('reports are drafted from a history in which the events without consent never happened', async () => {
  const gaps = fc.constantFrom(1000, 86_400_000);
  const store = fc.constantFrom(undefined, 'after-consent');
  const steps = fc.array(fc.tuple(step, gaps), { minLength: 4, maxLength: 14 });
  await fc.assert(
    fc.asyncProperty(steps, store, fc.boolean(), async (drawn, chosen, isAwaited) => {
      let time = START;
      const timed = drawn.map(([one, gap]) => ({ ...one, time: (time += gap) }));
      const { shared, all } = await play(timed, chosen, isAwaited);
      expect(shared).toEqual((await play(allowed(timed))).shared);
      expect(all).toEqual((await play(timed.filter(({ call }) => call !== 'give' && call !== 'withdraw'))).all);
    }),
    { seed: 1, numRuns: Number(process.env.RUNS ?? 150) },
  );
});
