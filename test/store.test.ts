import { join } from 'node:path';
import { scratchFolder } from './support/deployment.js';
import { storeContract } from './support/store-contract.js';

storeContract(async () => join(scratchFolder(), 'test.db'));
