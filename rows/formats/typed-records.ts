/** The rows of a Parquet or Avro file, for a table. */
import { setImmediate } from "node:timers/promises";
import type { Field } from "../../model/types.ts";
import { columnMatcher } from "../names.ts";
import type { Reading } from "../reading.ts";
import type { RawRecord } from "../records.ts";
import { ExactNumber, isPlainObject, stringifyJson } from "../values/json-value.ts";
import type { TypedFile } from "./typed-file.ts";

export async function* typedRecords(file: TypedFile, reading: Reading): AsyncGenerator<RawRecord[]> {
  const names = file.columns.map(({ name }) => name);
  const keys = reading.matchColumns(names);
  const matches = reading.match(names);
  // An object's keys can only be text, so a caller that takes tags gets each map as a `Map`.
  const nested = (reading.shape.tag ? [] : file.columns).flatMap(({ type }, index) => {
    const key = keys[index];
    return key && (type === "RECORD" || type === "JSON") ? [{ key, fit: mapFitter(matches[index]?.fields[0]) }] : [];
  });
  for await (const records of file.records(keys)) {
    for (const { key, fit } of nested) {
      for (const { row } of records) (row as Record<string, unknown>)[key] = fit((row as Record<string, unknown>)[key]);
    }
    yield records;
    // Uploads and signals get their turn.
    await setImmediate();
  }
}

/** A map is a list of `key` and `value` for a REPEATED RECORD, and an object for any other column. */
function mapFitter(field: Field | undefined): (value: unknown) => unknown {
  if (field?.type !== "RECORD") return asObjects;
  const members = (field.fields ?? []).map((member) => ({ ...member, fit: mapFitter(member) }));
  const match = columnMatcher(members);
  const fitRecord = (value: unknown): unknown => {
    if (!isPlainObject(value)) return asObjects(value);
    const entries = entriesOf(value);
    const matches = match(entries.map(([name]) => name));
    return Object.fromEntries(
      entries.map(([name, member], index) => [name, (matches[index]?.fields[0]?.fit ?? asObjects)(member)]),
    );
  };
  if (field.mode !== "REPEATED") return fitRecord;
  return (list) => {
    if (list instanceof Map) return Array.from(list, ([key, value]: [unknown, unknown]) => fitRecord({ key, value }));
    return Array.isArray(list) ? list.map(fitRecord) : asObjects(list);
  };
}

function asObjects(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(asObjects);
  if (!isPlainObject(value)) return value;
  return Object.fromEntries(entriesOf(value).map(([name, member]) => [name, asObjects(member)]));
}

function entriesOf(object: object): [string, unknown][] {
  if (!(object instanceof Map)) return Object.entries(object);
  return Array.from(object, ([key, value]: [unknown, unknown]) => [keyText(key), value]);
}

function keyText(key: unknown): string {
  if (key instanceof ExactNumber) return key.text;
  return isPlainObject(key) || Array.isArray(key) ? stringifyJson(key) : String(key);
}
