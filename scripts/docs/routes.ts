import { openApi } from '@hushrec/aggregator/internal/http/openapi.js';
import { type Cause, CAUSES, Refusal } from '@hushrec/aggregator/internal/rounds/refusal.js';
import type { Call } from '@hushrec/aggregator/internal/split/api.js';
import { type Blocks, code, table } from './markdown.js';

interface Operation {
  summary: string;
  security?: Record<string, unknown>[];
  responses: object;
}

const CREDENTIALS: Record<string, string> = { admin: 'admin secret', enrolment: 'token' };

const REFUSALS: Record<Cause, string> = {
  malformed: 'The request cannot be read, or one of its fields is not valid.',
  'cannot-open': 'The server cannot decrypt the report.',
  'out-of-bounds': 'The report has the wrong size, or its values are too large.',
  'proof-missing': 'The round requires a proof, and the report has none.',
  unauthorised: 'The token or the admin secret is missing, wrong or expired.',
  'origin-not-allowed': "The page's origin is not in `allowedOrigins`.",
  'not-found': 'The route, model, item or run does not exist.',
  'round-closed': 'The report was made for a round that is not open.',
  'account-answered': 'Another device of this account has already reported.',
  'account-spent': 'The account has too little budget left for this report.',
  'address-spent': "The guest's address or network has reached its cap for the day.",
  'guests-spent': "Guests have reached their share of the day's weight.",
  'bad-revision': 'A revision changes the weight, or the key that locks the stored report.',
  'cannot-start': 'The next run cannot start yet.',
  'cannot-edit': 'The catalogue or the rules cannot take this change.',
  'helper-refused': "The helper refused its leader's call.",
  'too-large': 'The body is too large.',
  'wrong-type': 'The body is compressed or has the wrong content type.',
  'rate-limited': 'This address has made too many requests.',
  'too-many-sockets': 'Too many WebSockets are open.',
  busy: 'Too many uploads, reports or shelves are waiting.',
  'too-slow': 'The body took too long to arrive.',
  unavailable: 'The server has a fault, such as a full disk.',
};

const CALLS: Record<Call, string> = {
  check: 'Says whether it would accept a plan.',
  shares: 'Adds its shares of some reports to its sum, in a round without proofs.',
  verify: 'Checks the proofs of some reports, and adds the valid reports to its sum.',
  release: 'Returns its share of the sum with noise, if both servers hold the same reports.',
};

export function routeBlocks(): Blocks {
  const { paths } = openApi() as { paths: Record<string, Record<string, Operation>> };
  const routes = Object.entries(paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, { summary, security, responses }]) => [
      code(`${method.toUpperCase()} ${path}`),
      CREDENTIALS[Object.keys(security?.[0] ?? {})[0]] ?? '',
      Object.keys(responses)[0],
      `${summary}.`,
    ]),
  );
  const refusals = CAUSES.map((cause) => [code(cause), String(new Refusal(cause, '').status), REFUSALS[cause]]);
  const calls = Object.entries(CALLS).map(([name, meaning]) => [code(name), meaning]);
  return {
    routes: table(['Route', 'Needs', 'Success', 'Purpose'], routes),
    refusals: table(['Cause', 'Status', 'Meaning'], refusals),
    calls: table(['Call', 'What the helper does'], calls),
  };
}
