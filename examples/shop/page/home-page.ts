import type { RecommendOptions } from '@hushrec/client-sdk';
import { drawShelf, titleOf } from './cards.js';
import { byId } from './dom.js';
import { rec } from './recommender.js';

/** More than any department holds. */
const WHOLE_DEPARTMENT = 100;

export function drawHome(): void {
  const form = new FormData(byId<HTMLFormElement>('filters'));
  const [department, under] = [String(form.get('department')), Number(form.get('under'))];
  const filters: RecommendOptions = {
    tags: department ? [department] : undefined,
    where: under ? ({ numbers }) => numbers.price < under : undefined,
  };
  const forYou = rec.recommend({ ...filters, count: 6, variety: 0.1 });
  drawShelf('for-you', forYou);
  const exclude = forYou.map(({ item }) => item);
  drawShelf('trending', rec.trending({ ...filters, count: 6, seen: 'include', exclude, variety: 0.2 }));

  // In a fixed order, so that nothing moves while the visitor browses.
  const everything = department ? rec.recommend({ ...filters, count: WHOLE_DEPARTMENT, seen: 'include' }) : [];
  everything.sort((a, b) => titleOf(a).localeCompare(titleOf(b)));
  byId('department').hidden = !department;
  byId('department-title').textContent = `All in ${department}`;
  drawShelf('everything', everything);
}

byId('filters').onchange = drawHome;
