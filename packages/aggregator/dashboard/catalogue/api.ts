import type { CatalogueItem } from '@hushrec/shared/catalogue';
import type { ItemPage } from '../../catalogue/search.js';
import type { RuleAnswer } from '../../http/rule-schema.js';
import type { Preview } from '../../http/shelf-schema.js';

export type Request = (path: string, init?: { method?: string; body?: unknown }) => Promise<Response>;
export type ListedItems = ItemPage & { unselected?: string[] };

/** Its message is for the operator. It starts with a field's name and a colon if one field is to blame. */
export class Refused extends Error {
  constructor(
    message: string,
    readonly status?: number,
  ) {
    super(message);
  }
}

/** The routes of items and rules. Each method rejects with `Refused`. */
export class Api {
  constructor(private readonly request: Request) {}

  search(search: string, offset: number, count: number): Promise<ListedItems> {
    return this.read(`items?${new URLSearchParams({ search, offset: `${offset}`, count: `${count}` })}`);
  }

  async item(id: string): Promise<CatalogueItem | undefined> {
    return this.read<CatalogueItem>(pathOf('items', id)).catch((error: Refused) => {
      if (error.status === 404) return undefined;
      throw error;
    });
  }

  /** `withheld` names what the server left out because it looks like a cost. */
  async saveItem(
    method: 'PUT' | 'PATCH',
    id: string,
    body: object,
  ): Promise<{ item: CatalogueItem; withheld: string[] }> {
    const response = await this.send(pathOf('items', id), method, body);
    const withheld = new URLSearchParams(response.headers.get('Hushrec-Withheld') ?? '').getAll('name');
    return { item: await response.json(), withheld };
  }

  async deleteItem(id: string): Promise<void> {
    await this.send(pathOf('items', id), 'DELETE');
  }

  async rules(): Promise<RuleAnswer[]> {
    return (await this.read<{ rules: RuleAnswer[] }>('rules')).rules;
  }

  async saveRule(name: string, body: object): Promise<RuleAnswer> {
    return (await this.send(pathOf('rules', name), 'PUT', body)).json();
  }

  async deleteRule(name: string): Promise<void> {
    await this.send(pathOf('rules', name), 'DELETE');
  }

  preview(item: string, shelf: string, count: string): Promise<Preview> {
    return this.read(`preview?${new URLSearchParams({ item, count, ...(shelf && { shelf }) })}`);
  }

  private async read<T>(path: string): Promise<T> {
    return (await this.send(path, 'GET')).json();
  }

  private async send(path: string, method: string, body?: object): Promise<Response> {
    const response = await this.request(path, { method, body }).catch(() => {
      const doubt = method === 'GET' ? '' : ', so the change may not have been made';
      throw new Refused(`The server did not answer${doubt}. Check that it is running, and try again.`);
    });
    if (response.ok) return response;
    // A proxy's refusal is not JSON.
    const problem = await response.json().catch(() => undefined);
    throw new Refused(
      problem?.detail ?? `The server answered with status ${response.status}. Try again.`,
      response.status,
    );
  }
}

function pathOf(kind: 'items' | 'rules', name: string): string {
  // A browser takes these for steps in the path, even when they are escaped.
  if (name === '.' || name === '..') throw new Refused(`A browser cannot send "${name}" as an id or a name.`);
  return `${kind}/${encodeURIComponent(name)}`;
}
