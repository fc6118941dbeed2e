export { allocate } from './arrays';
export { newSum } from './grid';
export { useCatalogue, useHistory } from './history';
export { addBlocks } from './products';
export { addScores, bestUnseen } from './scoring';
export { audience, popularity, summary, taste } from './steps';
export { copyFactor, solveTaste, useRegression } from './taste';
