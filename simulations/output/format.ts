export function formatCount(count: number): string {
  return count.toLocaleString('en-US');
}

export function formatBytes(bytes: number): string {
  if (bytes < 1e3) return `${Math.round(bytes)} B`;
  return bytes < 1e6 ? `${(bytes / 1e3).toFixed(1)} KB` : `${(bytes / 1e6).toFixed(2)} MB`;
}

/** Five digits, rounded up: a printed epsilon or noise level must never be less than the true one. */
export function roundedUp(value: number): string {
  const nearest = Number(value.toPrecision(5));
  return String(
    nearest >= value ? nearest : Number((nearest + 10 ** (Math.floor(Math.log10(value)) - 4)).toPrecision(5)),
  );
}

/** Keeps text from a user's file from steering the terminal. */
export function printable(text: string): string {
  return text.replace(/[^\P{Cc}\n]/gu, '\uFFFD');
}

/** Lines of aligned columns. */
export function formatTable(rows: string[][]): string {
  const widthOf = (column: number): number => Math.max(...rows.map((row) => row[column]?.length ?? 0));
  return rows
    .map((row) => `  ${row.map((cell, column) => cell.padEnd(widthOf(column))).join('   ')}`.trimEnd())
    .join('\n');
}
