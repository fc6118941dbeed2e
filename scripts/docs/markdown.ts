/** The generated parts of a page, by the names in their markers. */
export type Blocks = Record<string, string>;

export const code = (text: unknown): string => `\`${String(text)}\``;
export const count = (value: number): string => value.toLocaleString('en-GB');

export function table(heading: string[], rows: string[][]): string {
  return [heading, heading.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n');
}

/** In the largest unit that gives a whole number, so that nothing is rounded. */
export function size(bytes: number): string {
  const units = { GiB: 2 ** 30, MiB: 2 ** 20, MB: 1e6, KiB: 2 ** 10, KB: 1e3, bytes: 1 };
  const [unit, each] = Object.entries(units).find(([, divisor]) => bytes % divisor === 0) as [string, number];
  return `${count(bytes / each)} ${unit}`;
}
