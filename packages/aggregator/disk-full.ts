/** The system's, SQLite's and PostgreSQL's. SQLite has the fourth when it cannot grow the index of its log. */
const CODES = new Set(['ENOSPC', 'EDQUOT', 'SQLITE_FULL', 'SQLITE_IOERR_SHMSIZE', '53100']);

/** Not an InputError, which would blame a request and end it for good. The command prints it as a system error. */
export class DiskFullError extends Error {
  override readonly name = 'DiskFullError';
  readonly code = 'ENOSPC';
  readonly syscall = 'write';

  constructor(place: string) {
    super(`The disk that holds ${place} is full. Free some space there, or enlarge it.`);
  }
}

/** The same error, unless it came of a full disk at `place`. */
export function namingFullDisk(error: unknown, place: string): unknown {
  const isFull = !(error instanceof DiskFullError) && CODES.has((error as NodeJS.ErrnoException).code ?? '');
  return isFull ? new DiskFullError(place) : error;
}
