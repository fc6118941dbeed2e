import fc from 'fast-check';
import { expect, test } from 'vitest';
import { allowedLink } from './links.js';

const [PAGE, CDN] = ['https://shop.example', 'https://cdn.shop.example'];

test.each(['/tea', 'tea.jpg', '?id=1', `${CDN}/a.jpg`, 'HTTPS://CDN.shop.example?a', '//cdn.shop.example/a'])(
  '%s stays',
  (link) => expect(allowedLink(link, [CDN])).toBe(link),
);

test('a link that stays leads a browser to the page or to a listed origin, however it is spelt', () => {
  const pieces = [
    'https:',
    'http:',
    '/',
    '//',
    '\\',
    ' ',
    '\u00a0',
    '@',
    '.',
    ':',
    '#',
    '?',
    'evil.example',
    CDN,
    'cdn.shop.example',
  ];
  const links = fc.array(fc.constantFrom(...pieces), { minLength: 1, maxLength: 6 }).map((parts) => parts.join(''));
  fc.assert(
    fc.property(links, (link) => {
      const reached = allowedLink(link, [CDN]) && URL.canParse(link, PAGE) ? new URL(link, PAGE).origin : PAGE;
      expect([PAGE, CDN]).toContain(reached);
    }),
    { seed: 1, numRuns: 5000 },
  );
});
