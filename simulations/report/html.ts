/** Markup that is already safe. Anything else put into a template is escaped. */
export class Html {
  constructor(readonly markup: string) {}
}

type Content = Html | string | number | false | Content[];

export function html(parts: TemplateStringsArray, ...contents: Content[]): Html {
  return new Html(parts.reduce((markup, part, i) => markup + render(contents[i - 1]) + part));
}

function render(content: Content): string {
  if (content instanceof Html) return content.markup;
  if (Array.isArray(content)) return content.map(render).join('');
  return content === false ? '' : String(content).replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}
