import { createElement } from 'react';
import { hydrateRoot } from 'react-dom/client';
import { App, type Props } from './app.js';

const props: Props = JSON.parse(document.querySelector('#props')?.textContent ?? '');
hydrateRoot(document.querySelector('main') as Element, createElement(App, props));
