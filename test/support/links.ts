import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

const NOT_SOURCE = ['.git', 'dist', 'fixtures', 'node_modules'];
const FENCED_CODE = /^ *(`{3,}).*?^ *\1/gms;
/** An inline link or image, an HTML attribute, or the definition of a reference. */
const TARGET = /\]\(([^\s)]+)|\b(?:src|href)="([^"]+)"|^\[[^\]]+\]: +(\S+)/gm;

/** Paths relative to `root`. */
export function filesIn(root: string, folder = ''): string[] {
  return readdirSync(join(root, folder), { withFileTypes: true })
    .filter(({ name }) => !NOT_SOURCE.includes(name))
    .flatMap((entry) => (entry.isDirectory() ? filesIn(root, join(folder, entry.name)) : [join(folder, entry.name)]));
}

const proseOf = (page: string) => readFileSync(page, 'utf8').replace(FENCED_CODE, '');

/** As GitHub names them: lower case, without punctuation, and numbered if a heading is repeated. */
function anchorsOf(page: string) {
  const slugs = [...proseOf(page).matchAll(/^#+ +(.+)/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/\]\([^)]*\)|[^\p{L}\p{N}_ -]/gu, '')
      .replaceAll(' ', '-'),
  );
  return slugs.map((slug, index) => {
    const earlier = slugs.slice(0, index).filter((other) => other === slug).length;
    return earlier > 0 ? `${slug}-${earlier}` : slug;
  });
}

export function isBroken(page: string, target: string) {
  const [path, anchor] = target.split('#').map(decodeURIComponent);
  const file = path ? join(dirname(page), path) : page;
  return !existsSync(file) || (anchor !== undefined && file.endsWith('.md') && !anchorsOf(file).includes(anchor));
}

/** Links to other sites are left alone, since tests do not use the network. */
export function brokenLinks(root: string, pages: string[]) {
  return pages.flatMap((page) =>
    [
      ...proseOf(join(root, page))
        .replace(/`[^`]*`/g, '')
        .matchAll(TARGET),
    ]
      .map(([, inline, attribute, definition]) => inline ?? attribute ?? definition)
      .filter((target) => !/^[a-z]+:/.test(target) && isBroken(join(root, page), target))
      .map((target) => `${page}: ${target}`),
  );
}
