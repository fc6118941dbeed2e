import { type Request, Router } from 'express';
import { z } from 'zod';
import { experimentFieldsSchema, nameSchema, shelfFieldsSchema } from '../shelves/schema.js';
import type { Shelves } from '../shelves/shelves.js';
import { fieldsOf, objectIn } from './json-body.js';
import type { Uploads } from './uploads.js';

const BODY = { limit: 2 ** 13, type: 'application/json' };
const [SHELF, EXPERIMENT] = ['/v1/admin/shelves/:name', '/v1/admin/experiments/:name'];

/** Counted shelves and their experiments. It goes behind the check of the admin secret. */
export function experimentRoutes(shelves: Shelves, uploads: Uploads): Router {
  const sent = <T>(request: Request, schema: z.ZodType<T>, example: string): Promise<T> =>
    uploads.receive(request, BODY, async (body) => fieldsOf(schema, objectIn(body, example)));
  return Router({ strict: true })
    .get('/v1/admin/shelves', async (_, response) => response.json({ shelves: await shelves.shelves() }))
    .put(SHELF, async (request, response) => {
      const name = nameOf(request);
      await shelves.count(name, (await sent(request, shelfFieldsSchema, '{"valueCap": 200}')).valueCap);
      response.json((await shelves.shelves()).find((shelf) => shelf.name === name));
    })
    .delete(SHELF, async (request, response) => {
      await shelves.stopCounting(nameOf(request));
      response.status(204).end();
    })
    .get('/v1/admin/experiments', async (_, response) => response.json({ experiments: await shelves.experiments() }))
    .get(EXPERIMENT, async (request, response) => response.json(await shelves.experiment(nameOf(request))))
    .put(EXPERIMENT, async (request, response) => {
      const name = nameOf(request);
      await shelves.start(name, await sent(request, experimentFieldsSchema, '{"arms": ["trending", "for-you"]}'));
      response.json(await shelves.experiment(name));
    })
    .post(`${EXPERIMENT}/end`, async (request, response) => {
      const name = nameOf(request);
      await shelves.end(name);
      response.json(await shelves.experiment(name));
    });
}

function nameOf({ params }: Request): string {
  return fieldsOf(z.object({ name: nameSchema }), params).name;
}
