import { context } from './context.js';
import { attachShadow, element, localeOf, logError } from './dom.js';
import { describeData } from './privacy-data.js';
import { type TextName, textsOf } from './privacy-texts.js';

/** Long enough for the browser to have begun the download. */
const DOWNLOAD_MILLISECONDS = 60_000;

const STYLE = `
:host { display: block; overflow-wrap: anywhere }
[hidden], :host([hidden]) { display: none }
p, ul, h3, details { margin: .7em 0 }
h3 { font-size: 1em }
ul { padding-inline-start: 1.2em }
label { display: flex; gap: .6em; align-items: baseline; font-weight: 600 }
summary, label, button { cursor: pointer }
[part=note] { font-size: .9em; opacity: .8 }
[part=reports] li + li { margin-top: .5em }
[part=question] { padding: .1em 1em .6em; border-radius: var(--hushrec-radius, .6rem); background: var(--hushrec-tint, #8882) }
button { margin-block: 0 .5em; margin-inline-end: .5em; padding: .45em 1em; border: 1px solid #888;
  border-radius: var(--hushrec-radius, .6rem); background: none; color: inherit; font: inherit }`;

/** `<hushrec-privacy>` lets a visitor give and withdraw consent, and see, export and erase their data. */
export class PrivacyElement extends HTMLElement {
  private readonly say = textsOf(this);
  private readonly checkbox = element('input', { type: 'checkbox', part: 'checkbox' });
  private readonly data = element('div');
  private readonly details = element('details', { part: 'data' });
  private readonly status = element('p', { part: 'status', role: 'status' });
  /** Storing a choice takes a moment, and a redraw meanwhile must not undo the visitor's click. */
  private changesUnderWay = 0;
  private unsubscribe?: () => void;

  connectedCallback(): void {
    if (!this.shadowRoot) this.build();
    this.unsubscribe = context.rec.subscribe(() => this.refresh());
    this.refresh();
  }

  disconnectedCallback(): void {
    this.unsubscribe?.();
  }

  private build(): void {
    const { say, checkbox, details } = this;
    const { trust, hasGlobalPrivacyControl } = context;
    checkbox.disabled = hasGlobalPrivacyControl;
    checkbox.onchange = () => this.attempt(() => this.setConsent(checkbox.checked));
    details.append(element('summary', { part: 'summary' }, say('see')), this.data);
    details.open = this.hasAttribute('open');
    details.ontoggle = () => this.refresh();
    attachShadow(
      this,
      STYLE,
      element('p', { part: 'intro' }, say('intro')),
      element('label', { part: 'consent' }, checkbox, say('consent')),
      element('p', { part: 'note' }, say(hasGlobalPrivacyControl ? 'gpc' : (trust as TextName))),
      details,
      this.button('export', download),
      ...this.erasing(),
      this.status,
    );
  }

  /** The button, and the question that it opens. */
  private erasing(): HTMLElement[] {
    const ask = (isAsking: boolean): void => {
      question.hidden = !isAsking;
      (isAsking ? cancel : open).focus();
    };
    const open = this.button('erase', () => ask(true));
    const cancel = this.button('erase-no', () => ask(false));
    const confirm = this.button('erase-yes', async () => {
      ask(false);
      await context.rec.forget();
      this.status.textContent = this.say('erased');
    });
    const attributes = { part: 'question', role: 'group', 'aria-labelledby': 'question', hidden: '' };
    const text = element('p', { id: 'question' }, this.say('erase-question'));
    const question = element('div', attributes, text, confirm, cancel);
    return [open, question];
  }

  private button(name: TextName, act: () => unknown): HTMLElement {
    const button = element('button', { type: 'button', part: `button ${name}` }, this.say(name));
    button.onclick = () => this.attempt(act);
    return button;
  }

  private async attempt(act: () => unknown): Promise<void> {
    this.status.textContent = '';
    try {
      await act();
    } catch (error) {
      this.fail(error);
    }
  }

  private fail(error: unknown): void {
    logError(this, error);
    this.status.textContent = this.say('failed');
  }

  private async setConsent(consent: boolean): Promise<void> {
    this.changesUnderWay++;
    const storing = context.rec.setConsent(consent);
    // At once, so that the site's banner learns of it even if the page is left.
    this.dispatchEvent(new CustomEvent('hushrec-consent', { bubbles: true, composed: true, detail: { consent } }));
    await storing.finally(() => {
      this.changesUnderWay--;
      this.refresh();
    });
  }

  private refresh(): void {
    if (this.changesUnderWay === 0) this.checkbox.checked = context.rec.getSnapshot().consent;
    if (!this.details.open) return;
    describeData(this.say, localeOf(this)).then(
      (sections) => {
        // A screen reader would lose its place.
        if (sections.map(({ textContent }) => textContent).join('') !== this.data.textContent)
          this.data.replaceChildren(...sections);
      },
      (error) => this.fail(error),
    );
  }
}

async function download(): Promise<void> {
  const text = JSON.stringify(await context.rec.exportData(), null, 2);
  const href = URL.createObjectURL(new Blob([text], { type: 'application/json' }));
  element('a', { href, download: 'my-data.json' }).click();
  setTimeout(() => URL.revokeObjectURL(href), DOWNLOAD_MILLISECONDS);
}
