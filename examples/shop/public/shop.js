// The shelves and the views need none of this. It is the consent box, the Add buttons and the demonstration's controls.

/** Long enough to read a sentence. */
const NOTICE_MILLISECONDS = 4000;
/** Often enough to see each round of a crowd close. */
const POLL_MILLISECONDS = 1000;

const byId = (id) => document.getElementById(id);
const unreachable = () => notify('The shop cannot be reached.');

let noticeTimer;
function notify(text) {
  byId('notice').textContent = text;
  clearTimeout(noticeTimer);
  noticeTimer = setTimeout(() => (byId('notice').textContent = ''), NOTICE_MILLISECONDS);
}

// Storing a choice takes a moment, and news that comes meanwhile must not undo the visitor's click.
let choicesUnderWay = 0;
const showConsent = (rec) => choicesUnderWay === 0 && (byId('consent').checked = rec.getSnapshot().consent);
window.hushrec?.then((rec) => rec.subscribe(() => showConsent(rec)));
byId('consent').onchange = async ({ target: { checked } }) => {
  const rec = await window.hushrec;
  if (!rec) return;
  choicesUnderWay++;
  await rec.setConsent(checked).finally(() => choicesUnderWay--);
  showConsent(rec);
};

// While it is open, the element reads the history at each change, so it is there only while the panel is.
const privacy = document.createElement('hushrec-privacy');
privacy.setAttribute('open', '');
byId('open-panel').onclick = () => {
  byId('panel').append(privacy);
  byId('panel').showModal();
};
byId('panel').onclose = () => privacy.remove();

// One request at a time, since each rewrites the basket's cookie.
let adding = Promise.resolve();
document.addEventListener('submit', (event) => {
  if (!event.target.matches('.add')) return;
  event.preventDefault();
  const [item, title] = [event.submitter.value, event.submitter.querySelector('.spoken').textContent];
  adding = adding.then(() => add(item, title)).catch(unreachable);
});

async function add(item, title) {
  const body = new URLSearchParams({ more: item });
  const response = await fetch('/basket', { method: 'POST', body, headers: { accept: 'application/json' } });
  byId('basket-count').textContent = await response.json();
  notify(`${title} is in your basket.`);
  window.hushrec?.then((rec) => rec.track(item, { type: 'cart' }));
}

byId('sign-in')?.addEventListener('click', async () => {
  try {
    const orders = await (await fetch('/orders')).json();
    await (await window.hushrec).importHistory(orders);
    notify('Your past orders are on this device.');
  } catch {
    unreachable();
  }
});

byId('crowd').onclick = () => fetch('/crowd', { method: 'POST' }).catch(unreachable);

/** Shows how far learning has come. The asking also tells the shop that someone is watching. */
async function followProgress() {
  if (!document.hidden) {
    await fetch('/progress')
      .then((response) => response.json())
      .then(showProgress, () => (byId('progress').textContent = 'The shop cannot be reached.'));
  }
  setTimeout(followProgress, POLL_MILLISECONDS);
}

function showProgress({ rounds, visits, isCrowded }) {
  const learned =
    rounds === 0
      ? 'No round has closed yet, so the shelves have only titles and tags to go by.'
      : `Learned from ${rounds} ${rounds === 1 ? 'round' : 'rounds'} of reports.`;
  byId('progress').textContent = `${learned} Visits by invented shoppers: ${visits}.`;
  byId('crowd').disabled = isCrowded;
}

followProgress();
