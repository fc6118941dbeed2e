import { act } from './actions.js';
import { byId } from './dom.js';

/** A form's fields by name, without spaces around them. */
type Fields = Record<string, string>;
/** The server's limit, less the list that the others are compared with. */
const MOST_OTHERS = 3;

/** The forms are part of the page and never drawn again, so a refresh leaves what is typed in them. */
export function connectShelfForms(): void {
  connect('count-shelf', 'shelves', ({ shelf, valueCap }) => ({
    body: { valueCap: Number(valueCap) },
    done: `"${shelf}" is now counted.`,
  }));
  connect('start-experiment', 'experiments', ({ shelf, control, others, goal, lift, valueCap }) => {
    const arms = [control, ...others.split(',').map((arm) => arm.trim())].filter(Boolean);
    if (!control || arms.length < 2) return 'Name the present list, and at least one to try.';
    if (arms.length > 1 + MOST_OTHERS) return `An experiment can try at most ${MOST_OTHERS} lists. Take some out.`;
    if (new Set(arms).size < arms.length) return 'Two of the lists have the same name. Give each its own.';
    return {
      body: { arms, goal, lift: Number(lift) / 100, valueCap: valueCap ? Number(valueCap) : undefined },
      done: `You have started an experiment on "${shelf}".`,
    };
  });
}

/** `changeOf` gives what to send, or what is wrong with the fields. */
function connect(
  id: string,
  route: string,
  changeOf: (fields: Fields) => { body: object; done: string } | string,
): void {
  const [form, outcome] = [byId<HTMLFormElement>(id), byId(`${id}-outcome`)];
  form.addEventListener('submit', async (event) => {
    event.preventDefault();
    const fields: Fields = {};
    new FormData(form).forEach((value, name) => (fields[name] = String(value).trim()));
    // A browser reads one or two dots in an address as a folder.
    const change = /^\.{0,2}$/.test(fields.shelf) ? "Give the shelf's name, such as home." : changeOf(fields);
    if (typeof change === 'string') return void Object.assign(outcome, { className: 'error', textContent: change });
    const [path, button] = [
      `${route}/${encodeURIComponent(fields.shelf)}`,
      form.querySelector('button') as HTMLElement,
    ];
    await act({ ...change, path, method: 'PUT', button, outcome });
  });
}
