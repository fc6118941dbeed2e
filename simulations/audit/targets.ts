import {
  type Budget,
  type Mechanism,
  planGuarantee,
  priceRounds,
  type Query,
  withHashing,
} from '@hushrec/shared/privacy';
import type { Target } from './audit.js';
import { apartInItems, furthestApart, gameOf } from './game.js';
import { pipelineTarget } from './pipeline.js';
import { visitorTarget } from './visitor.js';
import { windowsTarget } from './windows.js';

const DELTA = 1e-5;

export async function auditTargets(): Promise<Target[]> {
  const central: Budget = { trust: 'central', epsilon: 4, delta: DELTA };
  const proven: Budget = { ...central, trust: 'split', proofs: true };
  const local = (mechanism: Mechanism): Budget => ({ trust: 'local', epsilon: 1, delta: DELTA, mechanism });
  const hashed: Budget = { trust: 'local', epsilon: 3, delta: DELTA };
  const [box, ball, category] = (['box', 'ball', 'category'] as const).map((shape) => (rows: number): Query => ({
    rows,
    width: 1,
    maxRows: rows,
    shape,
    bound: 1,
    share: 1,
  }));
  return [
    mechanismTarget('harmony, numeric', local('harmony'), [box(4)]),
    mechanismTarget('harmony, categorical', local('harmony'), [category(8)]),
    mechanismTarget('harmony, mixed tuple', local('harmony'), [box(2), category(4)]),
    mechanismTarget('duchi, d = 2', local('duchi'), [box(2)]),
    mechanismTarget('duchi, d = 5', local('duchi'), [box(5)]),
    mechanismTarget('privunit', local('privunit'), [ball(8)]),
    mechanismTarget('hashing', hashed, [withHashing(hashed, { ...ball(5), sigma: 0 })], apartInItems),
    mechanismTarget('discrete Gaussian', central, [ball(4)]),
    mechanismTarget('split shares, against one server', { trust: 'split', epsilon: 4, delta: DELTA }, [ball(4)]),
    mechanismTarget('central noise on local reports', { ...local('harmony'), epsilon: 20, centralEpsilon: 4 }, [
      box(1),
    ]),
    pipelineTarget('auto', 'ratings', 'central'),
    pipelineTarget('auto', 'ratings', 'split'),
    pipelineTarget('auto', 'ratings', 'local'),
    pipelineTarget('auto', 'clicks', 'central'),
    pipelineTarget('dp-als', 'ratings', 'central'),
    pipelineTarget('ldp-gd', 'ratings', 'local'),
    visitorTarget(central, [ball(2), ball(1)]),
    visitorTarget(proven, [ball(2), ball(1)]),
    visitorTarget(local('harmony'), [box(2)]),
    // A `local` report is private by itself, so no window can add to its cost.
    await windowsTarget(central, 'a visit across windows'),
    await windowsTarget(proven, 'a visit across windows'),
    await windowsTarget(central, 'a late report'),
    await windowsTarget(proven, 'a late report'),
  ];
}

/** One round on the neighbours that are furthest apart. */
function mechanismTarget(name: string, budget: Budget, queries: Query[], neighboursIn = furthestApart): Target {
  const terms = {
    trust: budget.trust,
    delta: budget.delta,
    once: false,
    rounds: priceRounds(budget, 1, false, [queries]),
  };
  const { epsilon, delta, centralEpsilon = epsilon, centralDelta = delta } = planGuarantee(terms);
  return {
    name,
    claim: { epsilon: centralEpsilon, delta: centralDelta },
    trials: 30_000,
    game: gameOf(terms, neighboursIn(terms)),
  };
}
