/** Gives a version to each delete of `starform delete`, so that it takes effect. */
import { versionOutsideKey } from "../../model/staging.ts";
import type { Field, Model, Row, Table, Value } from "../../model/types.ts";
import { Finder } from "../../rows/keys/finder.ts";
import { wallClock } from "../../rows/values/zones.ts";
import type { SqlStores } from "../sql-stores.ts";
import type { ExportTime } from "./export-time.ts";
import { membersInStore } from "./lookup.ts";

/** The function changes the deletes in place. */
export function deleteDater(
  stores: SqlStores,
  { timeZone = "UTC" }: Model,
  table: Table,
  { asOf, isGiven }: ExportTime,
): ((deletes: readonly Record<string, Value>[]) => Promise<void>) | undefined {
  // A version that is part of the key says which row a delete means, so it must be given.
  const field = versionOutsideKey(table);
  if (!field) return undefined;
  const { name } = field;
  const local = wallClock(timeZone)(asOf);
  const times: Partial<Record<Field["type"], string>> = { TIMESTAMP: asOf, DATETIME: local, DATE: local.slice(0, 10) };
  const time = times[field.type];
  if (time !== undefined && isGiven) return async (deletes) => deletes.forEach((row) => (row[name] = time));

  const by = table.fields.filter((column) => table.uniqueKey.includes(column.name));
  const keyOf = (row: Row): Value[] => by.map((column) => row[column.name] ?? null);
  const versions = (): ReturnType<typeof membersInStore> => membersInStore(stores, { table, found: field, by });
  const live = new Finder(versions(), { onlyLive: true });
  const any = new Finder(versions());
  return async (deletes) => {
    // A delete that has the row's own version is a copy of the row. With that version, the same export would bring the row back.
    await live.fetch(deletes.filter((row) => row[name] !== null).map(keyOf));
    const undated = deletes.filter(
      (row) => row[name] === null || live.valuesOf(keyOf(row)).includes(row[name] ?? null),
    );
    if (time === undefined) await any.fetch(undated.map(keyOf));
    for (const row of undated) row[name] = time ?? nextNumber(any.valuesOf(keyOf(row)));
  };
}

/** The delete of a numbered row is its next version. */
function nextNumber(versions: readonly Value[]): Value {
  const wholes = versions.flatMap((version) => (version === null ? [] : BigInt(String(version).split(".")[0] ?? 0)));
  return wholes.length === 0 ? null : String(wholes.reduce((a, b) => (a > b ? a : b)) + 1n);
}
