/** An Avro schema, as functions that read its values. */
import type { FieldType } from "../../../model/types.ts";
import {
  dateText,
  decimal,
  type FromBytes,
  intervalText,
  momentText,
  rawBytes,
  signedBytes,
  timeText,
  utf8Text,
  uuidText,
  type Whole,
} from "../logical-values.ts";
import {
  decimalType,
  type DeclaredType,
  listType,
  mapType,
  nullableType,
  objectReader,
  taggedReader,
  type TaggedType,
  type TypeTagger,
  type ValueReader,
} from "../typed-file.ts";
import type { Decoder } from "./decoder.ts";

export type Schema = string | readonly Schema[] | Definition;

interface Definition {
  readonly type: Schema;
  readonly name?: string;
  readonly namespace?: string;
  readonly fields?: readonly { readonly name: string; readonly type: Schema }[];
  readonly items?: Schema;
  readonly values?: Schema;
  readonly symbols?: readonly string[];
  readonly size?: number;
  readonly logicalType?: string;
  readonly precision?: number;
  readonly scale?: number;
  /** BigQuery's exports name their type here, and JDBC's give a number. */
  readonly sqlType?: unknown;
}

export interface SchemaReader extends ValueReader {
  /** Of a record. */
  readonly members?: readonly (ValueReader & { readonly name: string })[];
}

const COUNTS = new Map<string | undefined, readonly [FieldType, (count: Whole) => string]>([
  ["date", ["DATE", (days) => dateText(Number(days))]],
  ["time-millis", ["TIME", (count) => timeText(count, 3)]],
  ["time-micros", ["TIME", (count) => timeText(count, 6)]],
  ["timestamp-millis", ["TIMESTAMP", (count) => momentText(count, 3, "Z")]],
  ["timestamp-micros", ["TIMESTAMP", (count) => momentText(count, 6, "Z")]],
  ["timestamp-nanos", ["TIMESTAMP", (count) => momentText(count, 9, "Z")]],
  ["local-timestamp-millis", ["DATETIME", (count) => momentText(count, 3)]],
  ["local-timestamp-micros", ["DATETIME", (count) => momentText(count, 6)]],
  ["local-timestamp-nanos", ["DATETIME", (count) => momentText(count, 9)]],
]);

/** By the type and its logical type. Nanoseconds and durations have no tag, and stay text, which loses nothing. */
const TAGS = new Map<string, TaggedType>([
  ["bytes decimal", "decimal"],
  ["fixed decimal", "decimal"],
  ["int date", "date"],
  ["int time-millis", "time"],
  ["long time-micros", "time"],
  ["long timestamp-millis", "datetime"],
  ["long timestamp-micros", "datetime"],
  ["long local-timestamp-millis", "datetime"],
  ["long local-timestamp-micros", "datetime"],
  ["string uuid", "uuid"],
]);

const TEXT_TYPES: readonly FieldType[] = ["DATETIME", "JSON", "GEOGRAPHY"];
const ANY_SHAPE: DeclaredType = { type: "JSON", mode: "NULLABLE" };

const required = (type: FieldType, read: () => unknown): ValueReader => ({
  declared: { type, mode: "REQUIRED" },
  read,
});

export function schemaReader(root: Schema, decoder: Decoder, tag?: TypeTagger): SchemaReader {
  const named = new Map<string, SchemaReader>();

  function compile(schema: Schema, namespace: string): SchemaReader {
    if (typeof schema === "string") return compile({ type: schema }, namespace);
    if (!("type" in schema)) return unionReader(schema, (branch) => compile(branch, namespace), decoder);
    const { type, name = "" } = schema;
    if (typeof type !== "string") return compile(type, namespace);
    if (!["record", "error", "enum", "fixed"].includes(type)) return define(schema, namespace);
    const fullName = qualified(name, schema.namespace ?? namespace);
    // A record may hold itself.
    named.set(fullName, { declared: ANY_SHAPE, read: () => reader.read() });
    const reader: SchemaReader = define(schema, fullName.replace(/\.?[^.]*$/, ""));
    named.set(fullName, reader);
    return reader;
  }

  function define(schema: Definition, namespace: string): SchemaReader {
    switch (schema.type) {
      case "record":
      case "error": {
        const members = (schema.fields ?? []).map(({ name, type }) => ({ ...compile(type, namespace), name }));
        if (members.some(({ name }) => typeof name !== "string")) throw new Error("a column has no name");
        const fields = members.map(({ name, declared }) => ({ ...declared, name }));
        return { members, declared: { type: "RECORD", mode: "REQUIRED", fields }, read: objectReader(members) };
      }
      case "array": {
        const { declared, read } = compile(schema.items ?? "", namespace);
        return { declared: listType(declared), read: () => decoder.items(read) };
      }
      case "map": {
        const [key, value] = [compile("string", namespace), compile(schema.values ?? "", namespace)];
        const entry = (): [unknown, unknown] => [key.read(), value.read()];
        return { declared: mapType(key.declared, value.declared), read: () => new Map(decoder.items(entry)) };
      }
      default: {
        const name = String(schema.type);
        const scalar = tag ? taggedScalar(schema, decoder, tag) : scalarReader(schema, decoder);
        const reader = scalar ?? named.get(qualified(name, namespace)) ?? named.get(name);
        if (!reader) throw new Error("its schema names an unknown type");
        return reader;
      }
    }
  }

  return compile(root, "");
}

const qualified = (name: string, namespace: string): string =>
  name.includes(".") || !namespace ? name : `${namespace}.${name}`;

function chosen<Item>(items: readonly Item[], decoder: Decoder): Item {
  const item = items[Number(decoder.long())];
  if (item === undefined) throw new Error("a value does not fit the schema");
  return item;
}

function unionReader(
  union: readonly Schema[],
  compile: (schema: Schema) => ValueReader,
  decoder: Decoder,
): ValueReader {
  const branches = union.map(compile);
  const [only, ...more] = branches.filter((_, index) => union[index] !== "null");
  return {
    declared: only && more.length === 0 ? nullableType(only.declared) : ANY_SHAPE,
    read: () => chosen(branches, decoder).read(),
  };
}

/** A logical type that has no tag is passed over, so that a UUID in a `fixed` is bytes, as fastavro gives it. */
function taggedScalar(schema: Definition, decoder: Decoder, tag: TypeTagger): ValueReader | undefined {
  const type = TAGS.get(`${String(schema.type)} ${schema.logicalType}`);
  const isKept = type !== undefined || /-nanos$|^duration$/.test(schema.logicalType ?? "");
  const reader = scalarReader(isKept ? schema : { ...schema, logicalType: undefined }, decoder);
  return reader && taggedReader(reader, reader.declared.type === "FLOAT" ? "float" : type, tag);
}

function scalarReader(schema: Definition, decoder: Decoder): ValueReader | undefined {
  switch (schema.type) {
    case "null":
      return { declared: { type: "STRING", mode: "NULLABLE" }, read: () => null };
    case "boolean":
      return required("BOOLEAN", () => decoder.bytes[decoder.skip(1)] !== 0);
    case "int":
    case "long": {
      const [type, convert] = COUNTS.get(schema.logicalType) ?? [];
      return type && convert
        ? required(type, () => convert(decoder.long()))
        : required("INTEGER", () => decoder.long());
    }
    case "float":
      return required("FLOAT", () => decoder.bytes.readFloatLE(decoder.skip(4)));
    case "double":
      return required("FLOAT", () => decoder.bytes.readDoubleLE(decoder.skip(8)));
    case "string": {
      const said = String(schema.sqlType ?? schema.logicalType).toUpperCase();
      return required(TEXT_TYPES.find((type) => type === said) ?? "STRING", () => decoder.piece(utf8Text));
    }
    case "enum":
      return required("STRING", () => chosen(schema.symbols ?? [], decoder));
    case "bytes":
    case "fixed": {
      const [type, convert] = bytesMeaning(schema);
      const size = schema.type === "fixed" ? schema.size : undefined;
      return { declared: { ...type, mode: "REQUIRED" }, read: () => decoder.piece(convert, size) };
    }
    default:
      return undefined;
  }
}

function bytesMeaning(schema: Definition): [Omit<DeclaredType, "mode">, FromBytes] {
  const { logicalType, size, precision = 38, scale = 0 } = schema;
  if (logicalType === "decimal")
    return [decimalType(precision, scale), (bytes, start, end) => decimal(signedBytes(bytes, start, end), scale)];
  if (logicalType === "uuid" && size === 16) return [{ type: "STRING" }, uuidText];
  return logicalType === "duration" && size === 12
    ? [{ type: "INTERVAL" }, intervalText]
    : [{ type: "BYTES" }, rawBytes];
}
