import { publicUniform, total } from '@hushrec/shared/math';
import { DEPARTMENTS, PRODUCTS, type Department, type Product } from './catalogue.js';

// What the invented customers do. Neither the page nor the aggregator sees this file, so only traffic can teach it.

/** They sell best. Nothing in their titles, tags or prices says so. */
const BEST_SELLERS = new Set([
  'Commuter Headphones',
  'Harbour Radio',
  'Balcony Watering Can',
  'Terrace Planter',
  'Jasmine Teapot',
  'Cocoa Mug',
  'Rambler Backpack',
  'Storm Lantern',
  'Dusk Lamp',
  'Siesta Armchair',
  'Snapshot Camera',
  'Gouache Paints',
]);

/** Whoever comes for one of these departments is fond of the other too. */
const GOES_WITH: Record<Department, Department> = {
  Audio: 'Studio',
  Studio: 'Audio',
  Garden: 'Outdoors',
  Outdoors: 'Garden',
  Kitchen: 'Living',
  Living: 'Kitchen',
};

// The numbers follow the public logs of three real shops. There, the best-selling twelfth of the products gets 25% to 55%
// of all use. The next product opened is of the same kind in 15% of a wholesaler's lines, and of the same category in 80% of
// a clothes shop's clicks. A visit to that shop opens six products on average, and only one in a fifth of all visits.

/** How many times likelier a product is to be picked. */
const ODDS = { bestSeller: 20, ownDepartment: 6, relatedDepartment: 3 };
/** The chances that the next product is sought within the last one's kind, and at least within its department. */
const STAYS = { kind: 0.4, department: 0.75 };
/** After each product, the chances of buying it and of leaving the shop. */
const [PURCHASE_CHANCE, LEAVING_CHANCE] = [0.25, 0.2];

export type Action = [item: string, type: 'view' | 'cart' | 'purchase'];

/** A shopper clicks on a shelf half of the time if its products' odds add up to this. The number is invented. */
const ODDS_OF_PASSING = 1000;

function tasteOf(shopper: number): { random(this: void): number; oddsOf(this: void, product: Product): number } {
  const random = publicUniform(`shopper ${shopper}`);
  const favourite = DEPARTMENTS[Math.floor(random() * DEPARTMENTS.length)];
  const oddsOf = ({ title, tags: [department] }: Product): number =>
    (BEST_SELLERS.has(title) ? ODDS.bestSeller : 1) *
    (department === favourite ? ODDS.ownDepartment : 1) *
    (department === GOES_WITH[favourite] ? ODDS.relatedDepartment : 1);
  return { random, oddsOf };
}

/** Gives what one shopper does with a shelf of these items. It goes by the products alone, and not by how they were chosen. */
export function choicesOf(shopper: number): (items: string[]) => Action[] {
  const [{ oddsOf }, random] = [tasteOf(shopper), publicUniform(`choices ${shopper}`)];
  return (items) => {
    const listed = PRODUCTS.filter(({ id }) => items.includes(id));
    let point = random() * (total(listed.map(oddsOf)) + ODDS_OF_PASSING);
    const product = listed.find((other) => (point -= oddsOf(other)) < 0);
    return product ? opening(product, random) : [];
  };
}

function opening({ id }: Product, random: () => number): Action[] {
  const types: Action[1][] = random() < PURCHASE_CHANCE ? ['view', 'cart', 'purchase'] : ['view'];
  return types.map((type) => [id, type]);
}

/** Gives what one shopper does, a visit at a time. The same number makes the same shopper. */
export function habitsOf(shopper: number): () => Action[] {
  const { random, oddsOf } = tasteOf(shopper);

  /** Draws by the odds. Undefined if there is nothing to draw from. */
  function pick(products: Product[]): Product | undefined {
    let point = random() * total(products.map(oddsOf));
    return products.find((product) => (point -= oddsOf(product)) < 0);
  }

  function after({ tags: [department, kind] }: Product, unopened: Product[]): Product | undefined {
    const mood = random();
    const within = (tag: Product['tags'][number]): Product[] => unopened.filter(({ tags }) => tags.includes(tag));
    return (
      pick(mood < STAYS.kind ? within(kind) : []) ??
      pick(mood < STAYS.department ? within(department) : []) ??
      pick(unopened)
    );
  }

  return () => {
    const actions: Action[] = [];
    const unopened = new Set(PRODUCTS);
    let product = pick(PRODUCTS);
    while (product) {
      unopened.delete(product);
      actions.push(...opening(product, random));
      product = random() < LEAVING_CHANCE ? undefined : after(product, [...unopened]);
    }
    return actions;
  };
}
