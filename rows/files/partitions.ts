/** Hive's `k=v` folders, which hold columns that their files leave out. */
import { unescape } from "node:querystring";
import { columnMatcher } from "../names.ts";
import type { Reading } from "../reading.ts";
import type { RawRecord } from "../records.ts";

const NULL_PARTITION = "__HIVE_DEFAULT_PARTITION__";

/** The deepest folder of a name wins. */
export function partitionValues(path: string): Map<string, string | null> {
  const pairs = path
    .split("/")
    .slice(0, -1)
    .flatMap((folder) => {
      const [, key, value = ""] = /^([^=]+)=(.*)$/s.exec(folder) ?? [];
      return key ? [[unescape(key), value === NULL_PARTITION ? null : unescape(value)] as const] : [];
    });
  return new Map(pairs);
}

/** Gives rows the values of their folders, where the table has such a column and the row does not. */
export function partitionFiller(path: string, reading: Reading): (records: readonly RawRecord[]) => void {
  const { fields, columns: own, keepUnknown } = reading.shape;
  // A transform may return its record as it is, so it must get no folder's name that is no column of the table.
  const ownMatch = fields.length === 0 && own?.length ? columnMatcher(own) : undefined;
  const columnOf = (name: string): string | undefined =>
    ownMatch ? ownMatch([name])[0]?.key : (reading.match([name])[0]?.key ?? (keepUnknown ? name : undefined));
  const values = new Map([...partitionValues(path)].map(([name, value]) => [columnOf(name), value]));
  values.delete(undefined);
  const columns = new Map<string, string | undefined>();
  function has(row: object, column: string): boolean {
    for (const name in row) {
      if (!columns.has(name)) columns.set(name, columnOf(name));
      if (columns.get(name) === column) return true;
    }
    return false;
  }
  return (records) => {
    for (const [column = "", value] of values) {
      for (const { row, fault } of records)
        if (fault === undefined && !has(row, column)) (row as Record<string, unknown>)[column] = value;
    }
    if (columns.size > 10_000) columns.clear();
  };
}
