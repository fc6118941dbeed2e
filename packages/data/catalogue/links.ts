import { DETAIL_LIMITS, isListableLink } from '@hushrec/shared/catalogue';
import type { SetAside } from '../formats/set-aside.js';
import { LIST_SEPARATOR } from '../formats/table.js';
import { isBlank } from './names.js';
import type { FieldReader } from './sheet.js';

/** A comma alone may be part of a link, so a list is split only where a whole link begins or a picture's name ends. */
const BEFORE_NEXT_LINK = /[|,;\s](?=\s?https?:\/\/)|(?<=\.(?:avif|gif|jpe?g|png|svg|webp))(?:[|;]|,\s)/i;

/** Reads the first usable link. */
export function linkReader(field: 'url' | 'image', columns: number[], setAside: SetAside): FieldReader {
  const reason = `the ${field} is not an http(s) or relative link of at most ${DETAIL_LIMITS.linkLength} characters`;
  return (item, { cells, line }) => {
    const written = columns.map((column) => firstIn(cells[column] ?? '')).filter((link) => !isBlank(link));
    const usable = written.find(isListableLink);
    if (usable) item[field] = usable;
    else if (written.length > 0) setAside.add(reason, line, written[0]);
  };
}

function firstIn(cell: string): string {
  // Data frames write a list into a cell as ['a.jpg', 'b.jpg'].
  const listed = /^\[\s*(?:(['"])(.*?)\1.*)?\]$/.exec(cell);
  return (listed ? (listed[2] ?? '') : cell.split(LIST_SEPARATOR)[0].split(BEFORE_NEXT_LINK)[0]).trim();
}
