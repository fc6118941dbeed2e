// The server renders this, and the browser hydrates it.
import { createElement as h, type ReactElement } from 'react';
import type { PrivacyOptions, Recommendation } from 'hushrec/client';
import { RecommenderProvider, useRecommendations, useRecommender, useSnapshot } from 'hushrec/react';

export interface Props {
  url: string;
  privacy: PrivacyOptions;
  trending?: Recommendation[];
}

const token = async (): Promise<string> => (await fetch('/hushrec-token')).text();

export function App({ url, privacy, trending }: Props): ReactElement {
  return h(RecommenderProvider, { options: { url, privacy, token } }, h(ForYou, { trending }), h(Consent));
}

function ForYou({ trending }: Pick<Props, 'trending'>): ReactElement {
  const rec = useRecommender();
  const cards = useRecommendations({ count: 3, initial: trending }).map(({ item, title }) =>
    h('li', { key: item }, h('button', { disabled: !rec, onClick: () => rec?.track(item, { type: 'view' }) }, title)),
  );
  return h('section', null, h('h1', null, 'For you'), h('ul', null, cards));
}

function Consent(): ReactElement {
  const rec = useRecommender();
  const { consent } = useSnapshot();
  const onChange = (): unknown => rec?.setConsent(!consent, { earlier: false });
  const box = h('input', { type: 'checkbox', checked: consent, disabled: !rec, onChange });
  return h('label', null, box, ' Help to improve recommendations');
}
