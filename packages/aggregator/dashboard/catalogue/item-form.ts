import type { CatalogueItem } from '@hushrec/shared/catalogue';
import { element } from '../dom.js';
import { Refused } from './api.js';
import { button, type Field, linesField, localTime, textField, timeField } from './form.js';
import { hint, row } from './screen.js';

export const EDITS_HINT =
  'The next feed or catalogue file replaces what you add, change or delete here, so make the change in your shop too. Rules last.';

const numberField = (label: string): Field => textField(label, undefined, { type: 'number', step: 'any' });

/** An item's fields, which give what was changed as a merge patch. */
export class ItemForm {
  readonly fields = {
    title: textField('Title'),
    description: linesField('Description', 'It helps to find similar items.'),
    tags: linesField('Tags', 'One on each line.'),
    url: textField('Link', 'The item’s page, such as /products/teapot.', { inputMode: 'url' }),
    image: textField('Image', 'The address of its picture.', { inputMode: 'url' }),
    published: timeField('Published', 'In your local time. It is not offered before then.'),
  };
  private readonly available = element('input', { type: 'checkbox' });
  private readonly numberRows = element('div', { className: 'numbers' });
  private numbers: { name: string | Field; value: Field }[] = [];
  private item?: CatalogueItem;
  readonly node: HTMLElement;

  constructor(item?: CatalogueItem) {
    const { title, description, tags, url, image, published } = this.fields;
    title.node.classList.add('whole');
    this.node = element(
      'div',
      { className: 'fields' },
      ...[title, description, tags, url, image, published].map(({ node }) => node),
      element('label', {}, this.available, 'Available'),
      element(
        'fieldset',
        { className: 'whole' },
        element('legend', {}, 'Numbers'),
        hint('Visitors can read these. Empty a number to remove it.'),
        this.numberRows,
        button('Add a number', () => this.addNumber()),
      ),
    );
    this.fill(item);
  }

  fill(item?: CatalogueItem): void {
    const { fields } = this;
    this.item = item;
    for (const name of ['title', 'description', 'url', 'image'] as const) fields[name].fill(item?.[name]);
    fields.tags.fill(item?.tags?.join('\n'));
    fields.published.fill(localTime(item?.published));
    this.available.checked = item?.available !== false;
    this.numbers = Object.entries({ price: '', ...item?.numbers }).map(([name, value]) => ({
      name,
      value: numberField(name).fill(`${value}`),
    }));
    this.numberRows.replaceChildren(row(...this.numbers.map(({ value }) => value.node)));
  }

  /** Only what was changed, so that it undoes nobody else's edit. A null removes a field or a number. */
  changes(): Record<string, unknown> {
    const { tags, published } = this.fields;
    const patch: Record<string, unknown> = {};
    for (const [name, field] of Object.entries(this.fields)) {
      if (!field.isChanged || (!field.text && !this.item)) continue;
      patch[name] = !field.text ? null : field === tags ? field.lines : field === published ? field.time : field.text;
    }
    if (this.available.checked !== (this.item?.available !== false)) patch.available = this.available.checked;
    const numbers = this.numbers
      .filter(({ value }) => value.isChanged)
      .map(({ name, value }) => [
        typeof name === 'string' ? name : nameIn(name),
        value.text ? Number(value.text) : null,
      ]);
    return numbers.length > 0 ? { ...patch, numbers: Object.fromEntries(numbers) } : patch;
  }

  private addNumber(): void {
    const [name, value] = [textField('Name of the number'), numberField('Value')];
    this.numbers.push({ name, value });
    this.numberRows.append(row(name.node, value.node));
    name.control.focus();
  }
}

function nameIn(field: Field): string {
  if (field.text) return field.text;
  field.control.focus();
  throw new Refused('Give the number a name, such as weight.');
}

export function withheldNote(names: string[]): string {
  return names.length > 0
    ? ` Visitors must not read costs or excluded columns, so this was left out: ${names.join(', ')}.`
    : '';
}
