import { type Response, Router } from 'express';
import { newQueue } from '@hushrec/shared/queue';
import type { Aggregator } from '../aggregator.js';
import type { EditedCatalogue } from '../catalogue/edited-catalogue.js';
import { Refusal } from '../rounds/refusal.js';
import { findItem } from './item-routes.js';
import type { RankShelf, ShelfJob } from './shelf-ranking.js';
import { previewQuerySchema, type ShelfQuery, similarQuerySchema, trendingQuerySchema } from './shelf-schema.js';

/** Short, so that an item that has left the catalogue soon leaves the pages too. */
const CACHE_SECONDS = 60;
/** A page is better rendered without its shelf than after a longer queue. */
export const MOST_WAITING_SHELVES = 100;

type Source = Pick<Aggregator, 'board' | 'store'>;
type Question = Pick<ShelfJob, 'shelf' | 'preview'>;

/**
 * Shelves for a site's server to render. They have no CORS, since a browser that asked would show what its visitor
 * looks at. No answer is kept here, or a quick one would show anyone that an item had just been viewed.
 */
export function shelfRoutes(source: Source, rank: RankShelf): Router {
  const answerTo = answering(source, rank);
  async function send(response: Response, shelf: ShelfQuery): Promise<void> {
    const answer = await answerTo({ shelf });
    response.set('cache-control', `public, max-age=${CACHE_SECONDS}`).type('json').send(answer);
  }
  return Router()
    .get('/v1/trending', (request, response) => send(response, trendingQuerySchema.parse(request.query)))
    .get('/v1/similar', (request, response) => send(response, similarQuerySchema.parse(request.query)));
}

/** Every shelf of one item. It goes behind the check of the admin secret, and does not wait for the public shelves. */
export function previewRoutes(source: Source, rank: RankShelf, catalogue: EditedCatalogue): Router {
  const answerTo = answering(source, rank);
  return Router({ strict: true }).get('/v1/admin/preview', async (request, response) => {
    const { item, ...shelf } = previewQuerySchema.parse(request.query);
    const { title, tags, vector } = await findItem(catalogue, item);
    // Another replica may have just published an edit or a rule.
    await source.board.refresh();
    response.type('json').send(await answerTo({ shelf, preview: { item, details: { title, tags, vector } } }));
  });
}

function answering({ board, store }: Source, rank: RankShelf): (question: Question) => Promise<string> {
  // One at a time, so that a new model is read once however many requests wait for it.
  const inTurn = newQueue();
  let waiting = 0;

  /** Undefined if the model was deleted before this replica heard of the next. */
  async function ranked(question: Question, { serving, catalogueModel } = board.current): Promise<string | undefined> {
    const version = `${serving} ${catalogueModel}`;
    const job = { ...question, version, now: store.clock.date() };
    const answer = await rank(job);
    if (answer) return answer;
    const model = await store.models.load(serving);
    const catalogue = catalogueModel ? await store.models.load(catalogueModel) : undefined;
    if (!model || (catalogueModel && !catalogue)) return undefined;
    return rank({ ...job, stored: { model, catalogue } });
  }

  return async (question) => {
    if (waiting >= MOST_WAITING_SHELVES)
      throw new Refusal('busy', 'Too many shelves are waiting. Keep each answer for a minute, and ask less often.');
    waiting++;
    const answer = await inTurn(
      async () => (await ranked(question)) ?? ranked(question, await board.refresh()),
    ).finally(() => waiting--);
    if (!answer) throw new Error('A file of the model is missing from the database. Restore a backup.');
    return answer;
  };
}
