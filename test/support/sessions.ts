/** Thirty visits in one day, an hour apart for each user. Each has four clicks, a minute apart. */
export const SESSION_VISITS = Array.from({ length: 30 }, (_, i) => ({
  user: `u${i % 6}`,
  time: 19_000 * 86_400 + 3600 * Math.floor(i / 6) + 70 * (i % 6),
  items: [0, 1, 2, 3].map((step) => `i${(i * i + 11 * step) % 53}`),
}));

export const SESSIONS_CSV = [
  'user,item,timestamp',
  ...SESSION_VISITS.flatMap(({ user, time, items }) => items.map((item, i) => `${user},${item},${time + 60 * i}`)),
].join('\n');

export const SESSION_FLAGS = '--replay --sessions --sample 10 --feedback clicks'.split(' ');
