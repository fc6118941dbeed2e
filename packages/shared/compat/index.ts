export { catalogueRoom, listedBytes } from './details.js';
