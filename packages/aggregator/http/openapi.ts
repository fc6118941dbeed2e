import { toJsonSchema } from '@valibot/to-json-schema';
import { z } from 'zod';
import { allowanceSchema, statusSchema } from '@hushrec/shared/protocol';
import { sentItemSchema } from '../catalogue/item-schema.js';
import { healthSchema } from '../monitoring/health-schema.js';
import { overviewSchema } from './overview-schema.js';
import { problemSchema } from './problem.js';

const SCHEMAS = {
  Acknowledgement: z.object({ status: z.enum(['accepted', 'duplicate']) }),
  Diagnosis: healthSchema,
  Health: z.object({ status: z.string() }),
  Item: sentItemSchema,
  ItemFields: sentItemSchema.partial({ id: true }),
  Overview: overviewSchema,
  Problem: problemSchema,
};

const json = (name: keyof typeof SCHEMAS | 'Status' | 'Allowance', type = 'application/json'): object => ({
  [type]: { schema: { $ref: `#/components/schemas/${name}` } },
});
const BYTES = { 'application/octet-stream': {} };
const inPath = (name: string, type: string): object => ({
  parameters: [{ name, in: 'path', required: true, schema: { type } }],
});
const ADMIN = { security: [{ admin: [] }] };

function operation(summary: string, status: number, content: object | undefined, more: object = {}): object {
  const refused = { description: 'Refused. Nothing changed.', content: json('Problem', 'application/problem+json') };
  return { summary, ...more, responses: { [status]: { description: summary, content }, default: refused } };
}

/** The content of docs/reference/openapi.json. */
export function openApi(): object {
  return {
    openapi: '3.1.0',
    info: { title: 'Hushrec aggregator', version: '1', description: 'protocol.md describes the binary formats.' },
    paths: {
      '/healthz': { get: operation('The process is up', 200, json('Health')) },
      '/readyz': { get: operation('The database answers, and its writes are not failing', 200, json('Health')) },
      '/metrics': {
        get: operation(
          'Prometheus metrics; all of them only with the secret',
          200,
          { 'text/plain': {} },
          { security: [{}, { admin: [] }] },
        ),
      },
      '/v1/round': { get: operation('The signed plan and the open round', 200, json('Status')) },
      '/v1/model': { get: operation('The model to recommend from', 200, BYTES) },
      '/v1/models/{digest}': { get: operation('A model by its digest', 200, BYTES, inPath('digest', 'string')) },
      '/v1/budget': {
        get: operation('What the account may send to the open round', 200, json('Allowance'), {
          parameters: [{ name: 'report', in: 'query', schema: { type: 'string' } }],
          security: [{ enrolment: [] }],
        }),
      },
      '/v1/reports': {
        post: operation('The report is in the sum', 202, json('Acknowledgement'), {
          security: [{ enrolment: [] }],
          requestBody: { required: true, content: BYTES },
        }),
      },
      '/v1/events': {
        get: operation('A WebSocket of round-opened, model-ready and catalogue-changed events', 101, undefined),
      },
      '/v1/helper': {
        post: operation('On a helper only: an encrypted call from its leader', 200, BYTES, {
          requestBody: { required: true, content: BYTES },
        }),
      },
      '/admin': { get: operation('The dashboard', 200, { 'text/html': {} }) },
      '/v1/admin/overview': {
        get: operation('Round, budget, ledger, runs and refusals', 200, json('Overview'), ADMIN),
      },
      '/v1/admin/health': {
        get: operation('On a leader only: problems, and quality and traffic over time', 200, json('Diagnosis'), ADMIN),
      },
      '/v1/admin/items/{id}': {
        put: operation('Add or replace an item', 200, json('Item'), {
          ...ADMIN,
          ...inPath('id', 'string'),
          requestBody: { required: true, content: json('ItemFields') },
        }),
        delete: operation('Remove an item', 204, undefined, { ...ADMIN, ...inPath('id', 'string') }),
      },
      '/v1/admin/clock': {
        post: operation(
          "Confirm the machine's clock, so that time without a server counts",
          200,
          json('Overview'),
          ADMIN,
        ),
      },
      '/v1/admin/runs': {
        post: operation('Start the next run now, if the budget allows', 200, json('Overview'), ADMIN),
      },
      '/v1/admin/runs/{run}/abandon': {
        post: operation('End a run that is under way', 200, json('Overview'), {
          ...ADMIN,
          ...inPath('run', 'integer'),
        }),
      },
      '/v1/admin/runs/{run}/publish': {
        post: operation("Serve a finished run's model again", 200, json('Overview'), {
          ...ADMIN,
          ...inPath('run', 'integer'),
        }),
      },
    },
    components: {
      schemas: {
        Status: toJsonSchema(statusSchema, { target: 'draft-2020-12', ignoreActions: ['check'] }),
        Allowance: toJsonSchema(allowanceSchema, { target: 'draft-2020-12' }),
        ...Object.fromEntries(
          Object.entries(SCHEMAS).map(([name, schema]) => [name, z.toJSONSchema(schema, { io: 'input' })]),
        ),
      },
      securitySchemes: {
        enrolment: { type: 'http', scheme: 'bearer', bearerFormat: 'JWT' },
        admin: { type: 'http', scheme: 'bearer' },
      },
    },
  };
}
