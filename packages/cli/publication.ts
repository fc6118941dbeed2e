import { type Publication, quote } from '@hushrec/data';

/** Tags such as "cost:4.10" may be as many as the items. The list of what is published is never cut. */
const MOST_WITHHELD_SHOWN = 20;

/** Tells the operator what every visitor can read of a catalogue, since no list of secret names is complete. */
export function publicationLines({ published, withheld, excluded }: Publication): string[] {
  const listed = (names: string[]): string => names.map(quote).join(', ');
  const more = withheld.length - MOST_WITHHELD_SHOWN;
  return [
    `Every visitor will be able to read these columns: ${listed(published)}. To leave one out, add --exclude-column NAME.`,
    ...(withheld.length > 0
      ? [
          `Withheld as a cost or a margin: ${listed(withheld.slice(0, MOST_WITHHELD_SHOWN))}${more > 0 ? ` and ${more} more` : ''}. To publish one, rename it.`,
        ]
      : []),
    ...(excluded.length > 0 ? [`Left out by --exclude-column: ${listed(excluded)}.`] : []),
  ];
}
