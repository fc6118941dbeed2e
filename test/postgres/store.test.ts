import { afterAll } from 'vitest';
import { startPostgres } from '@hushrec/bench';
import { clockContract } from '../support/clock-contract.js';
import { guestContract } from '../support/guest-contract.js';
import { liveContract } from '../support/live-contract.js';
import { storeContract } from '../support/store-contract.js';
import { storedRowsContract } from '../support/stored-rows-contract.js';
import { windowContract } from '../support/window-contract.js';

const postgres = await startPostgres();
afterAll(postgres.remove);

storeContract(postgres.newDatabase);
liveContract(postgres.newDatabase);
guestContract(postgres.newDatabase);
windowContract(postgres.newDatabase);
clockContract(postgres.newDatabase);
storedRowsContract(postgres.newDatabase);
