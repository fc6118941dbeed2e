import { toJsonSchema } from '@valibot/to-json-schema';
import { z } from 'zod';
import { allowanceSchema, READS_MANIFESTS, statusSchema } from '@hushrec/shared/protocol';
import { sentItemSchema, storedItemSchema } from '../catalogue/item-schema.js';
import { itemQuerySchema } from '../catalogue/search.js';
import { healthSchema } from '../monitoring/health-schema.js';
import { MERGE_PATCH } from './item-routes.js';
import {
  experimentFieldsSchema,
  experimentResultSchema,
  shelfFieldsSchema,
  shelfResultSchema,
} from '../shelves/schema.js';
import { overviewSchema } from './overview-schema.js';
import { problemSchema } from './problem.js';
import { ruleAnswerSchema, sentRuleSchema } from './rule-schema.js';
import {
  previewQuerySchema,
  previewSchema,
  shelfSchema,
  similarQuerySchema,
  trendingQuerySchema,
} from './shelf-schema.js';

const SCHEMAS = {
  Acknowledgement: z.object({ status: z.enum(['accepted', 'duplicate']) }),
  CountedShelf: shelfResultSchema,
  CountedShelfFields: shelfFieldsSchema,
  CountedShelves: z.object({ shelves: z.array(shelfResultSchema) }),
  Diagnosis: healthSchema,
  Experiment: experimentResultSchema,
  ExperimentFields: experimentFieldsSchema,
  Experiments: z.object({ experiments: z.array(experimentResultSchema) }),
  Health: z.object({ status: z.string() }),
  Item: storedItemSchema,
  ItemFields: sentItemSchema.partial({ id: true }),
  ItemPage: z.object({
    total: z.int().describe('How many items match.'),
    items: z.array(storedItemSchema),
    next: z.int().optional().describe("The next page's offset, if there is one."),
    unselected: z
      .array(z.string())
      .optional()
      .describe("If devices hold a selection, this page's ids that are not in it."),
  }),
  ItemPatch: z.looseObject({}).describe('The fields of an item to change. A null removes a field or a number.'),
  Overview: overviewSchema,
  Preview: previewSchema,
  Problem: problemSchema,
  Rule: ruleAnswerSchema,
  RuleFields: sentRuleSchema,
  Rules: z.object({ rules: z.array(ruleAnswerSchema) }),
  Shelf: shelfSchema,
};

const json = (name: keyof typeof SCHEMAS | 'Status' | 'Allowance', type = 'application/json'): object => ({
  [type]: { schema: { $ref: `#/components/schemas/${name}` } },
});
const SCRIPT = { 'text/javascript': { schema: { type: 'string' } } };
const BYTES = { 'application/octet-stream': {} };
const inPath = (name: string, type: string): Extras => ({
  parameters: [{ name, in: 'path', required: true, schema: { type } }],
});
const inQuery = (query: z.ZodObject): Extras => ({
  parameters: Object.entries(z.toJSONSchema(query).properties ?? {}).map(([name, schema]) => ({
    name,
    in: 'query',
    required: !query.shape[name].safeParse(undefined).success,
    schema,
  })),
});
const ADMIN = { security: [{ admin: [] }] };
const WITHHELD = {
  'Hushrec-Withheld': {
    description:
      'The fields that were left out because they are excluded or look like costs or margins, as name=cost&name=margin.',
    schema: { type: 'string' },
  },
};

/** More fields of an operation, and the headers of its successful response. */
type Extras = Record<string, unknown> & { headers?: object };

function operation(summary: string, status: number, content: object | undefined, more: Extras = {}): object {
  const { headers, ...rest } = more;
  const refused = { description: 'Refused. Nothing changed.', content: json('Problem', 'application/problem+json') };
  return { summary, ...rest, responses: { [status]: { description: summary, headers, content }, default: refused } };
}

/** The source of docs/reference/openapi.json and of the table in docs/reference/routes.md. */
export function openApi(): object {
  return {
    openapi: '3.1.0',
    info: {
      title: 'Hushrec aggregator',
      version: '1',
      description: 'docs/internals/protocol.md describes the binary formats.',
    },
    paths: {
      '/healthz': { get: operation('Check that the process is running', 200, json('Health')) },
      '/readyz': { get: operation('Check that the database answers and accepts writes', 200, json('Health')) },
      '/metrics': {
        get: operation(
          'Get Prometheus metrics. Most of them need the admin secret',
          200,
          { 'text/plain': {} },
          { security: [{}, { admin: [] }] },
        ),
      },
      '/v1/round': {
        get: operation('Get a signed description of the open round', 200, json('Status'), {
          description: `With the header \`Accept: ${READS_MANIFESTS.accept}\`, the status has \`manifests\`, which lists the files of each model by the model's digest. Without that header, each digest names a whole model in one file. With \`recent\`, a browser may keep the answer for that many seconds, up to 300.`,
          parameters: [{ name: 'recent', in: 'query', schema: { type: 'integer' } }],
        }),
      },
      '/hushrec.js': { get: operation('Download the script that puts shelves on a page', 200, SCRIPT) },
      '/hushrec-engine-{hash}.js': {
        get: operation('Download the code that the script runs in a worker', 200, SCRIPT, inPath('hash', 'string')),
      },
      '/v1/model': { get: operation('Download the current model as one file', 200, BYTES) },
      '/v1/models/{digest}': {
        get: operation('Download the file that has this digest', 200, BYTES, inPath('digest', 'string')),
      },
      '/v1/budget': {
        get: operation('Ask how much weight the next report of the account or guest may have', 200, json('Allowance'), {
          parameters: [{ name: 'report', in: 'query', schema: { type: 'string' } }],
          security: [{ enrolment: [] }],
        }),
      },
      '/v1/reports': {
        post: operation('Add a report to the sum of the open round', 202, json('Acknowledgement'), {
          security: [{ enrolment: [] }],
          requestBody: { required: true, content: BYTES },
        }),
      },
      '/v1/events': {
        get: operation('Open a WebSocket that announces new rounds, models and catalogues', 101, undefined, {
          parameters: [
            {
              name: READS_MANIFESTS.query,
              in: 'query',
              description: 'If it is present, model-ready gives the digest of a manifest and not of a whole model.',
              schema: { type: 'string' },
            },
          ],
        }),
      },
      '/v1/trending': {
        get: operation(
          "Get the trending items, for a site's server to render",
          200,
          json('Shelf'),
          inQuery(trendingQuerySchema),
        ),
      },
      '/v1/similar': {
        get: operation(
          "Get the items most like an item, for a site's server to render",
          200,
          json('Shelf'),
          inQuery(similarQuerySchema),
        ),
      },
      '/v1/helper': {
        post: operation('Make an encrypted call from a leader to its helper (helper only)', 200, BYTES, {
          requestBody: { required: true, content: BYTES },
        }),
      },
      '/admin': { get: operation('Open the dashboard', 200, { 'text/html': {} }) },
      '/v1/admin/overview': {
        get: operation(
          'Get the open round, the budget, the ledger, past runs and refusals',
          200,
          json('Overview'),
          ADMIN,
        ),
      },
      '/v1/admin/health': {
        get: operation('Get current problems, and quality and traffic over time', 200, json('Diagnosis'), ADMIN),
      },
      '/v1/admin/items': {
        get: operation('List or search the items', 200, json('ItemPage'), { ...ADMIN, ...inQuery(itemQuerySchema) }),
      },
      '/v1/admin/items/{id}': {
        get: operation('Get an item', 200, json('Item'), { ...ADMIN, ...inPath('id', 'string') }),
        patch: operation('Change some fields of an item', 200, json('Item'), {
          ...ADMIN,
          ...inPath('id', 'string'),
          requestBody: { required: true, content: { ...json('ItemPatch', MERGE_PATCH), ...json('ItemPatch') } },
          headers: WITHHELD,
        }),
        put: operation('Add or replace an item', 200, json('Item'), {
          ...ADMIN,
          ...inPath('id', 'string'),
          requestBody: { required: true, content: json('ItemFields') },
          headers: WITHHELD,
        }),
        delete: operation('Remove an item', 204, undefined, { ...ADMIN, ...inPath('id', 'string') }),
      },
      '/v1/admin/preview': {
        get: operation("Preview an item's shelves", 200, json('Preview'), { ...ADMIN, ...inQuery(previewQuerySchema) }),
      },
      '/v1/admin/rules': { get: operation('List the rules', 200, json('Rules'), ADMIN) },
      '/v1/admin/rules/{name}': {
        get: operation('Get a rule', 200, json('Rule'), { ...ADMIN, ...inPath('name', 'string') }),
        put: operation('Add or replace a rule that pins, boosts, buries or hides items', 200, json('Rule'), {
          ...ADMIN,
          ...inPath('name', 'string'),
          requestBody: { required: true, content: json('RuleFields') },
        }),
        delete: operation('Remove a rule', 204, undefined, { ...ADMIN, ...inPath('name', 'string') }),
      },
      '/v1/admin/shelves': { get: operation('Get what the counted shelves earn', 200, json('CountedShelves'), ADMIN) },
      '/v1/admin/shelves/{name}': {
        put: operation('Count a shelf', 200, json('CountedShelf'), {
          ...ADMIN,
          ...inPath('name', 'string'),
          requestBody: { required: true, content: json('CountedShelfFields') },
        }),
        delete: operation('Stop counting a shelf', 204, undefined, { ...ADMIN, ...inPath('name', 'string') }),
      },
      '/v1/admin/experiments': {
        get: operation('List the experiments, latest first', 200, json('Experiments'), ADMIN),
      },
      '/v1/admin/experiments/{name}': {
        get: operation("Get the result of a shelf's latest experiment", 200, json('Experiment'), {
          ...ADMIN,
          ...inPath('name', 'string'),
        }),
        put: operation('Start an experiment on a shelf', 200, json('Experiment'), {
          ...ADMIN,
          ...inPath('name', 'string'),
          requestBody: { required: true, content: json('ExperimentFields') },
        }),
      },
      '/v1/admin/experiments/{name}/end': {
        post: operation('End an experiment, and release what is open', 200, json('Experiment'), {
          ...ADMIN,
          ...inPath('name', 'string'),
        }),
      },
      '/v1/admin/clock': {
        post: operation("Confirm that the machine's clock is right after a long stop", 200, json('Overview'), ADMIN),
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
