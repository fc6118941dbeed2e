import { createRecommender, type PrivacyOptions } from '@hushrec/client-sdk';

const settings: { url: string; privacy: PrivacyOptions } = await (await fetch('/settings')).json();

export const { privacy } = settings;

export const rec = await createRecommender({
  url: settings.url,
  privacy,
  // Every picture is part of the page.
  links: [],
  token: async () => (await fetch('/token')).text(),
  // Each start of the example is a new aggregator, so it gets its own history and budget.
  name: privacy.serverKey,
});
