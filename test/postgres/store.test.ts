import { afterAll } from 'vitest';
import { startPostgres } from '../../simulations/bench/postgres.js';
import { storeContract } from '../support/store-contract.js';

const postgres = await startPostgres();
afterAll(postgres.remove);

storeContract(postgres.newDatabase);
