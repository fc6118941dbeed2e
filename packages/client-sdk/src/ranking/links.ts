/**
 * The link, if it leads to the page's own site or to one of the origins. It goes by the text, since React Native cannot
 * parse addresses, and so drops every spelling that a browser might read in another way.
 */
export function allowedLink(link: string | undefined, origins?: string[]): string | undefined {
  if (link === undefined || !origins) return link;
  // A browser skips spaces in front, and reads a backslash as a slash.
  const isRelative = !/^(\s|[/\\]{2}|[^/?#]*:)/.test(link);
  const origin = /^[^/]*\/\/[^/?#]*/.exec(link)?.[0].toLowerCase().replace(/^\/\//, 'https://');
  return isRelative || (origin && origins.includes(origin)) ? link : undefined;
}
