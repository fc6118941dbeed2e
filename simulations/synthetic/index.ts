export { subsetOfUsers } from './subset.js';
export { syntheticDataset } from './population.js';
export { syntheticShop } from './shop.js';
