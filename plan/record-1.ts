/**
 * A record of format 1 holds only a model. This is how release 1 derived tables from it, and so what the record means.
 * It repeats parts of `sql/` and `model/` on purpose, and imports only their types: never change what it gives.
 */
import { createHash } from "node:crypto";
import type { Dimension, Fact, Field, Model, Partition } from "../model/types.ts";
import type { BigQueryField } from "../sql/bigquery/fields.ts";
import type { BigQueryTable, ForeignKey } from "../sql/bigquery/tables.ts";
import type { DatastoreIndex } from "../sql/datastore-indexes.ts";
import type { MySqlColumn, MySqlIndex, PlannedMySqlTable } from "../sql/mysql/tables.ts";
import type { Datasets } from "../sql/names.ts";

type Entry = Dimension | Fact;

const BOOKKEEPING: readonly Field[] = [
  { name: "_starform_load", type: "INTEGER", mode: "NULLABLE", description: "The id of the load" },
  { name: "_starform_line", type: "INTEGER", mode: "NULLABLE", description: "The row's position in its load" },
  { name: "_starform_staged_at", type: "TIMESTAMP", mode: "NULLABLE", description: "When the load began" },
  {
    name: "_starform_sequence",
    type: "INTEGER",
    mode: "NULLABLE",
    description: "The load's place in the order of merging",
  },
];

const stagingFields = ({ fields }: Entry): Field[] => [
  ...fields.map((field): Field => (field.mode === "REQUIRED" ? { ...field, mode: "NULLABLE" } : field)),
  ...BOOKKEEPING,
];

export function bigQueryTablesOfFormat1(model: Model, datasets: Datasets): BigQueryTable[] {
  const entries = [...model.dimensions, ...model.facts].filter(({ kind }) => kind !== "degenerate");
  const byName = new Map(entries.map((entry) => [entry.table, entry]));
  const datasetOf = ({ kind }: Entry): string => (kind === "fact" ? datasets.facts : datasets.dimensions);
  const foreignKeyOf = ({ name, references = "" }: Field): ForeignKey[] => {
    const target = byName.get(references);
    const [column, ...others] = target ? primaryKeyOf(target) : [];
    if (!target || column === undefined || others.length > 0) return [];
    return [
      { name: `fk_${name}`, column: name, references: { dataset: datasetOf(target), table: references, column } },
    ];
  };
  return entries.flatMap((entry) => {
    const { table, kind, history, description, labels } = entry;
    const role = kind === "fact" ? "fact" : "dimension";
    const final: BigQueryTable = {
      dataset: datasetOf(entry),
      table,
      role,
      of: table,
      ...(description && { description }),
      labels: { ...labels, "starform-role": role },
      fields: entry.fields.map(bigQueryField),
      ...partitioning(entry.partition),
      clustering: entry.cluster,
      primaryKey: primaryKeyOf(entry),
      foreignKeys: kind === "fact" && entry.foreignKeys ? entry.fields.flatMap(foreignKeyOf) : [],
    };
    if (kind === "generated") return [final];
    const staging: BigQueryTable = {
      dataset: final.dataset,
      table: `${table}_staging`,
      role: "staging",
      of: table,
      description: history ? `Every version of each row of ${table}` : `Rows waiting to be merged into ${table}`,
      labels: { ...labels, "starform-role": "staging" },
      fields: stagingFields(entry).map(bigQueryField),
      ...(history && { timePartitioning: { type: "DAY", field: "_starform_staged_at" } }),
      requirePartitionFilter: false,
      clustering: [],
      primaryKey: [],
      foreignKeys: [],
    };
    return [final, staging];
  });
}

function bigQueryField(field: Field): BigQueryField {
  const { name, type, mode, description, fields, defaultValueExpression, collation, roundingMode } = field;
  const sizes = (["maxLength", "precision", "scale"] as const).filter((key) => field[key] !== undefined);
  return {
    name,
    type,
    mode,
    ...(description && { description }),
    ...(fields && { fields: fields.map(bigQueryField) }),
    ...Object.fromEntries(sizes.map((key) => [key, String(field[key])])),
    ...(field.rangeElementType && { rangeElementType: { type: field.rangeElementType } }),
    ...(defaultValueExpression && { defaultValueExpression }),
    ...(collation && { collation }),
    ...(roundingMode && { roundingMode }),
    ...(field.policyTags?.length && { policyTags: { names: field.policyTags } }),
  };
}

function partitioning(
  partition: Partition | undefined,
): Pick<BigQueryTable, "timePartitioning" | "rangePartitioning" | "requirePartitionFilter"> {
  if (!partition) return { requirePartitionFilter: false };
  const { field, requireFilter: requirePartitionFilter } = partition;
  if (partition.kind === "range") {
    const { start, end, interval } = partition;
    return { rangePartitioning: { field, range: { start, end, interval } }, requirePartitionFilter };
  }
  const { by: type, expireDays } = partition;
  const expiry = expireDays === undefined ? {} : { expirationMs: Math.round(expireDays * 86_400_000) };
  return { timePartitioning: { type, field, ...expiry }, requirePartitionFilter };
}

function primaryKeyOf({ uniqueKey, fields }: Entry): readonly string[] {
  const declarable = /^(BIGNUMERIC|BOOLEAN|BYTES|DATE|DATETIME|INTEGER|NUMERIC|STRING|TIMESTAMP)$/;
  const fits = fields.every(({ name, type }) => !uniqueKey.includes(name) || declarable.test(type));
  return uniqueKey.length <= 16 && fits ? uniqueKey : [];
}

export function mysqlTablesOfFormat1({ dimensions }: Model): PlannedMySqlTable[] {
  const comment = (text: string): string => `${storable(text, 2037)} [starform]`.trimStart();
  const column = (field: Field, key: readonly string[]): MySqlColumn => ({
    name: field.name,
    type: storageOf(field).type,
    nullable: field.mode !== "REQUIRED" && !key.includes(field.name),
    comment: storable(field.description ?? "", 1024),
  });
  return dimensions.flatMap((dimension) => {
    const { kind, table, uniqueKey } = dimension;
    if (kind === "degenerate") return [];
    const final: PlannedMySqlTable = {
      table,
      role: "dimension",
      of: table,
      comment: comment(dimension.description ?? ""),
      columns: dimension.fields.map((field) => column(field, uniqueKey)),
      primaryKey: uniqueKey,
      indexes: mysqlIndexes(dimension),
    };
    if (kind === "generated") return [final];
    const staging: PlannedMySqlTable = {
      table: `${table}_staging`,
      role: "staging",
      of: table,
      comment: comment(`Rows waiting to be merged into ${table}`),
      columns: stagingFields(dimension).map((field) => column(field, [])),
      primaryKey: [],
      indexes: [{ name: "_starform_load", unique: false, columns: [{ name: "_starform_load" }] }],
    };
    return [final, staging];
  });
}

const storable = (comment: string, limit: number): string =>
  comment
    .replace(/[\u{10000}-\u{10ffff}\0]/gu, "?")
    .slice(0, limit)
    .trim();

/**
 * A MySQL type, with the most bytes that a value takes in an index. If a prefix of it can be indexed, `unit` is the
 * bytes of each character or byte.
 */
interface Storage {
  readonly type: string;
  readonly bytes: number;
  readonly unit?: number;
}

const FIXED_STORAGE: Readonly<Partial<Record<string, Storage>>> = {
  INTEGER: { type: "bigint", bytes: 8 },
  FLOAT: { type: "double", bytes: 8 },
  BOOLEAN: { type: "tinyint(1)", bytes: 1 },
  TIMESTAMP: { type: "datetime(6)", bytes: 8 },
  DATETIME: { type: "datetime(6)", bytes: 8 },
  DATE: { type: "date", bytes: 3 },
  TIME: { type: "time(6)", bytes: 6 },
  GEOGRAPHY: { type: "longtext", bytes: Infinity, unit: 4 },
  INTERVAL: { type: "varchar(64)", bytes: 256, unit: 4 },
};

function storageOf({ type, mode, ...field }: Field): Storage {
  const json = { type: "json", bytes: Infinity };
  if (mode === "REPEATED") return json;
  if (type === "NUMERIC" || type === "BIGNUMERIC") {
    let [precision, scale] = type === "NUMERIC" ? [38, 9] : [65, 30];
    if (field.precision !== undefined) [precision, scale] = [field.precision, field.scale ?? 0];
    if (precision > 65 || scale > 30) [precision, scale] = [65, 30];
    const packed = (digits: number): number => Math.floor(digits / 9) * 4 + Math.ceil((digits % 9) / 2);
    return { type: `decimal(${precision},${scale})`, bytes: packed(precision - scale) + packed(scale) };
  }
  if (type !== "STRING" && type !== "BYTES") return FIXED_STORAGE[type] ?? json;
  const length = field.length ?? field.maxLength ?? 255;
  const [short, long, unit] = type === "STRING" ? ["varchar", "text", 4] : ["varbinary", "blob", 1];
  if (length <= 16_383) return { type: `${short}(${length})`, bytes: length * unit, unit };
  return { type: (length * unit < 2 ** 24 ? "medium" : "long") + long, bytes: Infinity, unit };
}

function mysqlIndexes({ idFields, indexFields, uniqueKey, fields }: Dimension): MySqlIndex[] {
  const covered = [uniqueKey];
  return [idFields, ...indexFields.map((name) => [name])].flatMap((names) => {
    if (covered.some((columns) => names.every((name, position) => columns[position] === name))) return [];
    const indexed = names.flatMap((name) => fields.find((field) => field.name === name) ?? []);
    if (indexed.length < names.length) return [];
    const columns = fitToIndex(indexed);
    if (names.length === 1 || columns.every(({ prefixLength }) => prefixLength === undefined)) covered.push(names);
    const name = `${names.length === 1 ? "ix" : "id"}_${names.join("_")}`;
    const hash = createHash("sha256").update(names.join(",")).digest("hex").slice(0, 8);
    const isPlain = names.length === 1 && name.length <= 64;
    return { name: isPlain ? name : `${name.slice(0, 55)}_${hash}`, unique: false, columns };
  });
}

function fitToIndex(fields: readonly Field[]): MySqlIndex["columns"] {
  const parts = fields.map((field) => ({ name: field.name, ...storageOf(field) }));
  const cuttable = parts.filter(({ unit }) => unit).sort((a, b) => (a.bytes === b.bytes ? 0 : a.bytes - b.bytes));
  let free = parts.reduce((sum, { unit, bytes }) => (unit ? sum : sum - bytes), 3072);
  const prefixes = new Map<string, number>();
  for (const [done, { name, bytes, unit = 1 }] of cuttable.entries()) {
    const share = Math.floor(free / (cuttable.length - done));
    const length = Math.min(Math.floor(share / unit), bytes === Infinity ? 255 : Infinity);
    if (bytes > share) prefixes.set(name, length);
    free -= bytes > share ? length * unit : bytes;
  }
  return parts.map(({ name }) => (prefixes.has(name) ? { name, prefixLength: prefixes.get(name) } : { name }));
}

export function datastoreIndexesOfFormat1({ dimensions }: Model): DatastoreIndex[] {
  return dimensions.flatMap(({ name: kind, ancestor, indexFields }) =>
    [...new Set(ancestor ? indexFields : [])].flatMap((name) =>
      (["asc", "desc"] as const).map((direction) => ({ kind, ancestor: true, fields: [{ name, direction }] })),
    ),
  );
}
