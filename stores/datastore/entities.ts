/** A row as the properties of an entity. They are plain JSON, so they can wait in a file. */
import { intakeOf } from "../../model/intake.ts";
import type { IncomingField } from "../../model/key-fills.ts";
import { isSeeded, isStaged } from "../../model/traits.ts";
import type { Dimension, Field, Model, Row, Value } from "../../model/types.ts";
import { ExactNumber, isPlainObject } from "../../rows/values/json-value.ts";
import { Refusal } from "../../rows/values/refusal.ts";
import type { Properties, Property } from "./client.ts";

const NULL: Property = { nullValue: "NULL_VALUE" };
const MAX_DEPTH = 20;

/** The properties whose values, joined by commas, are an entity's key name. A degenerate dimension may have none. */
export function nameProperties(dimension: Dimension): readonly string[] {
  if (isSeeded(dimension)) return [dimension.keyField];
  return dimension.idFields.length > 0 ? dimension.idFields : dimension.uniqueKey;
}

/** What an entity holds for its table: the columns, the ids that its references are found by, and the flag of a delete. */
export function entityFields(model: Model | undefined, dimension: Dimension): readonly Field[] {
  if (!isStaged(dimension)) return dimension.fields;
  const intake = intakeOf(model ?? { dimensions: [], facts: [], dropped: [], checks: [] }, dimension);
  return propertyFields(dimension.fields, intake.fields);
}

/** The same from a table's columns and all the fields that its rows may hold. Each has its property's name. */
export function propertyFields(columns: readonly Field[], incoming: readonly IncomingField[]): Field[] {
  const byName = new Map(columns.map((field) => [field.name, field]));
  return incoming.map(
    ({ name, from, anyMoment, ...shape }) =>
      // Stored as a timestamp, a date alone would come to lie in a zone.
      byName.get(name) ?? { ...shape, name: from ?? name, type: anyMoment ? "STRING" : shape.type },
  );
}

/** Only what is searched on is indexed: an indexed string is limited to 1,500 bytes, and each index costs storage. */
export function toProperties(dimension: Dimension, row: Row, others: Properties = {}): Properties {
  const { indexFields, idFields, keyField, versionField } = dimension;
  const indexed = new Set([...indexFields, ...idFields, keyField, versionField]);
  const all = Object.entries({ ...others, ...members(dimension.fields, row) });
  return Object.fromEntries(all.map(([name, property]) => [name, indexed.has(name) ? property : unindexed(property)]));
}

const members = (fields: readonly Field[], row: Row): Properties =>
  Object.fromEntries(fields.map((field) => [field.name, typedProperty(field, row[field.name] ?? null)]));

/** A type that Datastore lacks, such as NUMERIC or DATE, is kept as its text. */
export function typedProperty(field: Field, value: Value): Property {
  if (value === null) return NULL;
  if (Array.isArray(value)) return { arrayValue: { values: value.map((item: Value) => typedProperty(field, item)) } };
  if (field.fields) return { entityValue: { properties: members(field.fields, value as Row) } };
  const text = value as string;
  switch (field.type) {
    case "INTEGER":
      return { integerValue: text };
    case "FLOAT":
      // "NaN" and "Infinity" stay text, which JSON can hold and the protocol's encoder reads.
      return { doubleValue: value as number };
    case "BYTES":
      return { blobValue: text };
    case "TIMESTAMP":
      return {
        timestampValue: {
          seconds: Date.parse(`${text.slice(0, 19)}Z`) / 1000,
          nanos: Number(text.slice(20, -1)) * 1000,
        },
      };
    default:
      return untypedProperty(value) as Property;
  }
}

/** A value that no column describes keeps the type that it came with. */
export function untypedProperty(raw: unknown, depth = 1): Property | Refusal {
  if (raw === null || raw === undefined) return NULL;
  if (typeof raw === "boolean") return { booleanValue: raw };
  if (typeof raw === "string")
    return raw.isWellFormed() ? { stringValue: raw } : new Refusal("the text holds half of a UTF-16 surrogate pair");
  if (raw instanceof Uint8Array) return { blobValue: Buffer.from(raw).toString("base64") };
  if (raw instanceof Date) {
    const milliseconds = raw.getTime();
    if (Number.isNaN(milliseconds)) return new Refusal("the Date is invalid");
    return { timestampValue: { seconds: Math.floor(milliseconds / 1000), nanos: raw.getUTCMilliseconds() * 1e6 } };
  }
  if (depth > MAX_DEPTH) return new Refusal(`Datastore nests values at most ${MAX_DEPTH} deep`);
  if (Array.isArray(raw)) {
    const values = raw.map((item) =>
      Array.isArray(item) ? new Refusal("Datastore holds no list in a list") : untypedProperty(item, depth),
    );
    return values.find((value) => value instanceof Refusal) ?? { arrayValue: { values: values as Property[] } };
  }
  if (isPlainObject(raw)) {
    const entries = Object.entries(raw).map(
      ([name, member]) => [name, refuseName(name) ?? untypedProperty(member, depth + 1)] as const,
    );
    const refusal = entries.map(([, value]) => value).find((value) => value instanceof Refusal);
    return refusal ?? { entityValue: { properties: Object.fromEntries(entries) as Properties } };
  }
  return numberProperty(raw instanceof ExactNumber ? raw.text : String(raw));
}

function numberProperty(text: string): Property | Refusal {
  if (/^-?\d{1,19}$/.test(text) && BigInt.asIntN(64, BigInt(text)) === BigInt(text)) return { integerValue: text };
  const digits = text.replace(/e.*|\D/gi, "").replace(/^0+/, "");
  if (/[.e]/i.test(text) && digits.length <= 17 && Number.isFinite(Number(text))) return { doubleValue: Number(text) };
  return new Refusal(`Datastore would round the number ${text.slice(0, 60)}. Write it as a string`);
}

export const MAX_INDEXED_BYTES = 1500;

/** Gives the reason, if Datastore would not take this as the name of a key or a property. */
export function refuseName(name: string): Refusal | undefined {
  if (name === "" || /^__.*__$/s.test(name))
    return new Refusal(`Datastore does not allow the name ${JSON.stringify(name)}`);
  return Buffer.byteLength(name) > MAX_INDEXED_BYTES
    ? new Refusal(`Datastore allows a name of at most ${MAX_INDEXED_BYTES} bytes`)
    : undefined;
}

/** Datastore refuses `excludeFromIndexes` on a list, and does not pass it on from an entity to its members. */
function unindexed(property: Property): Property {
  const { arrayValue, entityValue } = property;
  if (arrayValue) return { arrayValue: { values: arrayValue.values?.map(unindexed) } };
  if (!entityValue) return { ...property, excludeFromIndexes: true };
  const entries = Object.entries(entityValue.properties ?? {}).map(([name, member]) => [name, unindexed(member)]);
  return { entityValue: { properties: Object.fromEntries(entries) as Properties }, excludeFromIndexes: true };
}

export function isTooLongToIndex({
  arrayValue,
  entityValue,
  stringValue,
  blobValue,
  excludeFromIndexes,
}: Property): boolean {
  if (excludeFromIndexes) return false;
  const inner = arrayValue?.values ?? Object.values(entityValue?.properties ?? {});
  const bytes = stringValue ? Buffer.byteLength(stringValue) : Buffer.byteLength(blobValue ?? "", "base64");
  return bytes > MAX_INDEXED_BYTES || inner.some(isTooLongToIndex);
}
