import { type Child, element } from '../dom.js';

type Control = HTMLInputElement | HTMLTextAreaElement | HTMLSelectElement;

let made = 0;
const newId = (): string => `catalogue-${++made}`;

/** A labelled control that knows whether the operator has changed it. */
export class Field<C extends Control = Control> {
  readonly node: HTMLElement;
  private given = '';

  constructor(
    readonly label: string,
    readonly control: C,
    help?: string,
  ) {
    const note = help && element('span', { className: 'hint', id: newId() }, help);
    if (note) control.setAttribute('aria-describedby', note.id);
    control.id = newId();
    this.node = element(
      'div',
      { className: 'field' },
      element('label', { htmlFor: control.id }, element('bdi', {}, label)),
      control,
      note,
    );
  }

  /** A control may alter what it is given, such as a line break, so changes are counted from what it shows. */
  fill(value = ''): this {
    this.control.value = value;
    this.given = this.control.value;
    return this;
  }

  get isChanged(): boolean {
    return this.control.value !== this.given;
  }

  get text(): string {
    return this.control.value.trim();
  }

  get lines(): string[] {
    return this.text.split(/\s*\n\s*/).filter(Boolean);
  }

  /** Of a `timeField`, in ISO 8601. */
  get time(): string | undefined {
    return this.text ? new Date(this.text).toISOString() : undefined;
  }
}

export function textField(label: string, help?: string, more: Partial<HTMLInputElement> = {}): Field<HTMLInputElement> {
  return new Field(label, element('input', { autocomplete: 'off', ...more }), help);
}

export function linesField(label: string, help: string): Field<HTMLTextAreaElement> {
  return new Field(label, element('textarea', { rows: 3 }), help);
}

export function timeField(label: string, help: string): Field<HTMLInputElement> {
  // Without a limit, the year takes six digits.
  return textField(label, help, { type: 'datetime-local', max: '9999-12-31T00:00' });
}

/** What a `timeField` shows for a time in ISO 8601. */
export function localTime(iso?: string | null): string {
  if (!iso) return '';
  const time = new Date(iso);
  return new Date(time.getTime() - time.getTimezoneOffset() * 60_000).toISOString().slice(0, 16);
}

/** Offers these values, and takes any other. */
export function suggest(field: Field<HTMLInputElement>, values: string[]): void {
  const list = element('datalist', { id: newId() }, ...values.map((value) => element('option', { value })));
  field.node.querySelector('datalist')?.remove();
  field.control.setAttribute('list', list.id);
  field.node.append(list);
}

export function button(text: string, onclick: () => unknown, className = ''): HTMLButtonElement {
  return element('button', { type: 'button', className, onclick }, text);
}

export function form(submit: () => unknown, ...children: Child[]): HTMLFormElement {
  const onsubmit = (event: Event): void => {
    event.preventDefault();
    submit();
  };
  return element('form', { onsubmit }, ...children);
}

/** Runs a form's actions one at a time, and says beside its buttons how each went. */
export class Outcome {
  private readonly done = element('p', { role: 'status' });
  private readonly refused = element('p', { role: 'alert', className: 'error', id: newId() });
  readonly node = element('div', { className: 'outcome' }, this.done, this.refused);
  private isBusy = false;

  /** By the names that the server's refusals give them. */
  constructor(private readonly fields: Record<string, Field> = {}) {}

  /** The action may give a sentence to show. */
  async of(action: () => Promise<string | void>): Promise<void> {
    if (this.isBusy) return;
    this.isBusy = true;
    // With a large catalogue, a change can take seconds to publish.
    Object.assign(this.done, { className: 'hint', textContent: 'Waiting for the server…' });
    this.node.prepend(this.refused);
    this.refused.textContent = '';
    for (const { control } of Object.values(this.fields)) control.ariaInvalid = null;
    try {
      Object.assign(this.done, { textContent: (await action()) ?? '', className: 'done' });
    } catch (error) {
      this.done.textContent = '';
      this.blame((error as Error).message);
    } finally {
      this.isBusy = false;
    }
  }

  private blame(message: string): void {
    const [, name = '', reason] = /^(\w+)(?:\.[^:]*)?: (.*)/s.exec(message) ?? [];
    const field = Object.hasOwn(this.fields, name) ? this.fields[name] : undefined;
    this.refused.textContent = field ? `${field.label}: ${reason}` : message;
    if (!field) return;
    field.node.append(this.refused);
    field.control.ariaInvalid = 'true';
    field.control.setAttribute('aria-errormessage', this.refused.id);
    field.control.focus();
  }
}
