import { type Request, Router } from 'express';
import { isInForce, type Rule } from '@hushrec/shared/catalogue';
import { InputError } from '@hushrec/shared/errors';
import type { Aggregator } from '../aggregator.js';
import { visitInSlices } from '../catalogue/slices.js';
import { Refusal } from '../rounds/refusal.js';
import { fieldsOf, objectIn } from './json-body.js';
import { type RuleAnswer, ruleFrom, ruleNameSchema, sentRuleSchema } from './rule-schema.js';
import type { Uploads } from './uploads.js';

/** Twice what all the rules may take, which leaves room for spaces and for the notes of an answer. */
const BODY = { limit: 2 ** 19, type: 'application/json' };
const PATH = '/v1/admin/rules/:name';

/** Reads and changes the rules. It goes behind the check of the admin secret. */
export function ruleRoutes({ store, board, coordinator, wholeCatalogue }: Aggregator, uploads: Uploads): Router {
  const { listing, training } = coordinator;
  // The change is stored, so the request has succeeded. The background pass tries again, and logs what fails.
  const publish = (): Promise<void> => listing.publish().catch(() => {});

  async function described(rules: [name: string, rule: Rule][]): Promise<RuleAnswer[]> {
    const [ids, tags] = (['items', 'tags'] as const).map(
      (field) => new Set(rules.flatMap(([, rule]) => rule[field] ?? [])),
    );
    // A catalogue that cannot be read must not keep anyone from hiding an item. The dashboard reports that fault.
    const items = await wholeCatalogue().catch(() => [ids, tags].forEach((unknown) => unknown.clear()));
    await visitInSlices(items ?? [], (item) => {
      if (ids.size > 0) ids.delete(item.id);
      if (tags.size > 0) for (const tag of item.tags ?? []) tags.delete(tag);
    });
    const now = store.clock.date();
    return rules.map(([name, rule]) => ({
      name,
      ...rule,
      from: isoOf(rule.from),
      until: isoOf(rule.until),
      state: isInForce(rule, now) ? 'active' : now < (rule.from ?? now) ? 'waiting' : 'ended',
      unknownItems: rule.items?.filter((id) => ids.has(id)) ?? [],
      unknownTags: rule.tags?.filter((tag) => tags.has(tag)) ?? [],
    }));
  }

  return Router({ strict: true })
    .get('/v1/admin/rules', async (_, response) =>
      response.json({ rules: await described([...(await store.rules.all())]) }),
    )
    .get(PATH, async (request, response) => {
      const name = nameOf(request);
      const rule = (await store.rules.all()).get(name) ?? refuseUnknown();
      response.json((await described([[name, rule]]))[0]);
    })
    .put(PATH, async (request, response) => {
      const name = nameOf(request);
      const rule = await uploads.receive(request, BODY, async (body) => ruleIn(body));
      if (training.settings.users !== undefined && !board.current.catalogueModel && listing.objection)
        throw new Refusal(
          'cannot-edit',
          `Rules travel with the catalogue, which is not published. ${listing.objection}`,
        );
      await store.rules.put(name, rule).catch((error: Error) => {
        throw error instanceof InputError ? new Refusal('cannot-edit', error.message) : error;
      });
      await publish();
      response.json((await described([[name, rule]]))[0]);
    })
    .delete(PATH, async (request, response) => {
      if (!(await store.rules.delete(nameOf(request)))) refuseUnknown();
      await publish();
      response.status(204).end();
    });
}

function nameOf({ params }: Request): string {
  return ruleNameSchema.parse(params.name);
}

function isoOf(time?: number): string | undefined {
  return time === undefined ? undefined : new Date(time).toISOString();
}

function refuseUnknown(): never {
  throw new Refusal('not-found', 'There is no rule of this name. GET /v1/admin/rules lists them.');
}

function ruleIn(body: Uint8Array): Rule {
  return ruleFrom(fieldsOf(sentRuleSchema, objectIn(body, '{"action": "hide", "items": ["sku-42"]}')));
}
