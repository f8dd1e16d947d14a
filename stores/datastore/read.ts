/** An entity's properties as the input of a load, which checks them like any other. */
import { isUtf8 } from "node:buffer";
import type { Field } from "../../model/types.ts";
import { timestampFromMicros } from "../canonical.ts";
import type { Properties, Property } from "./client.ts";
import { nameOf } from "./keys.ts";

/**
 * Properties that are no column are left out. A renamed column is read under its newest name that the entity has.
 * Entities are never migrated, so one gets a column's `backfill` wherever its row would have.
 */
export function readProperties(fields: readonly Field[], properties: Properties): Record<string, unknown> {
  return Object.fromEntries(
    fields.map((field) => {
      const name = [field.name, ...(field.renamedFrom ?? [])].find((known) => Object.hasOwn(properties, known));
      const value = name === undefined ? null : readColumn(field, properties[name] as Property);
      const isFilled = value === null && (name === undefined || field.mode === "REQUIRED");
      return [field.name, isFilled ? (field.backfill ?? null) : value];
    }),
  );
}

function readColumn(field: Field, property: Property): unknown {
  const value = readProperty(property, field);
  // To Datastore, one value and a list of one are alike, and some clients write the first.
  return field.mode === "REPEATED" && value !== null && !property.arrayValue ? [value] : value;
}

/** With no `field`, the value is read as it is stored. */
export function readProperty(property: Property, field?: Field): unknown {
  const { arrayValue, entityValue, timestampValue, integerValue, blobValue, keyValue, geoPointValue } = property;
  if (arrayValue)
    return (arrayValue.values ?? []).map((item) => readProperty(item, field?.mode === "REPEATED" ? field : undefined));
  if (entityValue) {
    const properties = entityValue.properties ?? {};
    if (field?.fields) return readProperties(field.fields, properties);
    return Object.fromEntries(Object.entries(properties).map(([name, member]) => [name, readProperty(member)]));
  }
  if (timestampValue) {
    const micros = BigInt(String(timestampValue.seconds ?? 0)) * 1_000_000n + BigInt(timestampValue.nanos ?? 0) / 1000n;
    return readTime(timestampFromMicros(micros), field);
  }
  if (integerValue !== undefined && integerValue !== null) return BigInt(String(integerValue));
  if (blobValue !== undefined && blobValue !== null) {
    const bytes = typeof blobValue === "string" ? Buffer.from(blobValue, "base64") : Buffer.from(blobValue);
    return field?.type === "JSON" && isUtf8(bytes) ? bytes.toString() : bytes;
  }
  if (keyValue) return nameOf(keyValue);
  if (geoPointValue) return `POINT(${geoPointValue.longitude ?? 0} ${geoPointValue.latitude ?? 0})`;
  return property.stringValue ?? property.doubleValue ?? property.booleanValue ?? null;
}

/** Datastore has one type for all times, so clients write a date as its midnight and a time of day on 1 January 1970. */
function readTime(timestamp: string, field: Field | undefined): string {
  if (field?.type === "DATETIME") return timestamp.slice(0, -1);
  if (field?.type === "DATE" && timestamp.endsWith("T00:00:00Z")) return timestamp.slice(0, 10);
  if (field?.type === "TIME" && timestamp.startsWith("1970-01-01T")) return timestamp.slice(11, -1);
  return timestamp;
}
