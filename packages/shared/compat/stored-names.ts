// The code's names may change. Those in the server's database may not, since an upgrade has to finish an open run.

/** The stored name of each field that has another in the code. For a record, `$` is its own stored name. */
export type StoredNames<T> = { [Field in keyof T]?: string | (StoredNames<NonNullable<T[Field]>> & { $?: string }) };

interface Names {
  [field: string]: string | Names | undefined;
}

export function toStored<T extends object>(record: T, names: StoredNames<T>): object {
  return renamed(record, names as Names, true) as object;
}

export function fromStored<T extends object>(record: object, names: StoredNames<T>): T {
  return renamed(record, names as Names, false) as T;
}

function renamed(record: unknown, names: Names, isStoring: boolean): unknown {
  if (!record) return record;
  const result: Record<string, unknown> = { ...record };
  for (const [field, entry = field] of Object.entries(names)) {
    const stored = typeof entry === 'string' ? entry : ((entry.$ as string | undefined) ?? field);
    const [from, to] = isStoring ? [field, stored] : [stored, field];
    if (!Object.hasOwn(result, from)) continue;
    const value = result[from];
    delete result[from];
    result[to] = typeof entry === 'string' ? value : renamed(value, entry, isStoring);
  }
  return result;
}
