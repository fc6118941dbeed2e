export { addBlocks } from './blocks.js';
export { hashText, mix } from './hash.js';
export { noteWork, unlessLate } from './interrupt.js';
export {
  addOuter,
  cholesky,
  clamp,
  diagonal,
  dot,
  normalise,
  type Numbers,
  solveCholesky,
  solveLower,
  solveUpper,
  total,
} from './linear.js';
export { gram, multiply, sumOver, tabulate } from './matrix.js';
export { normalDensity, normals, normalTail } from './normal.js';
export { publicUniform, seededBytes } from './public-random.js';
export { roundedUp } from './rounding.js';
export { bisect, topPositions } from './search.js';
export { withProducts } from './table.js';
