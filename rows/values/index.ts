/** Checks values and brings them to the one form, `Value`, that every store is written from. None is ever changed to fit. */
import type { IncomingField } from "../../model/key-fills.ts";
import { didYouMean } from "../../model/suggest.ts";
import type { Field, Row, Value } from "../../model/types.ts";
import { isPlainObject, parseJson, PythonValue } from "./json-value.ts";
import type { Advice } from "../advice.ts";
import { columnMatcher, incomingName, type Match } from "../names.ts";
import { type Converter, type ConvertOptions, Refusal } from "./refusal.ts";
import { scalarConverter, wrongKind } from "./scalars.ts";

export { type ConvertOptions, Refusal };

export interface RowProblem {
  /** Empty if the whole row is at fault. */
  readonly column: string;
  readonly reason: string;
  /** The option that would settle it. A rejected row has that in its reason. */
  readonly advice?: Advice;
}

export class BadRow {
  readonly problems: readonly RowProblem[];

  constructor(problems: readonly RowProblem[]) {
    this.problems = problems;
  }
}

export const MISSING = new Refusal("a value is required");

const TWICE = new Refusal("it is given twice");

const MOST_PROBLEMS = 20;

export function convertValue(field: Field, raw: unknown, options: ConvertOptions = {}): Value | Refusal {
  return fieldConverter(field, options)(raw);
}

/** Does the work for each field once, so that each row is quick. A converted row has every field. */
export function rowConverter(fields: readonly Field[], options: ConvertOptions = {}): (raw: object) => Row | BadRow {
  const columns = fields.map((field) => ({
    name: field.name,
    from: field.from,
    convert: fieldConverter(field, options),
    seenIn: 0,
  }));
  type Column = (typeof columns)[number];
  const exact = Map.groupBy(columns, incomingName);
  const match = columnMatcher(columns);
  const blank = Object.fromEntries(fields.map(({ name }) => [name, null]));
  // Nearly every row has the keys of the one before it, in their order.
  const lastKeys: string[] = [];
  const lastExact: (Column[] | undefined)[] = [];
  let rowNumber = 0;

  return (raw) => {
    const row: Record<string, Value> = { ...blank };
    let problems: RowProblem[] | undefined;
    let matches: readonly (Match<Column> | undefined)[] | undefined;
    let index = -1;
    rowNumber++;
    for (const key in raw) {
      const given = (raw as Record<string, unknown>)[key];
      if (given === undefined) continue;
      if (lastKeys[++index] !== key) [lastKeys[index], lastExact[index]] = [key, exact.get(key)];
      const filled = lastExact[index] ?? (matches ??= match(givenKeys(raw)))[index]?.fields;
      if (!filled) {
        if (!options.ignoreUnknown && (problems ??= []).length < MOST_PROBLEMS)
          problems.push({ column: key, reason: unknownColumn(key, fields), advice: UNKNOWN_COLUMN_ADVICE });
        continue;
      }
      for (const column of filled) {
        const value = column.seenIn === rowNumber ? TWICE : column.convert(given);
        column.seenIn = rowNumber;
        if (value instanceof Refusal) (problems ??= []).push(problemIn(column.name, value));
        else row[column.name] = value;
      }
    }
    for (const column of columns) {
      if (column.seenIn === rowNumber) continue;
      const value = column.convert(null);
      if (value instanceof Refusal) (problems ??= []).push(problemIn(column.name, value));
      else if (value !== null) row[column.name] = value;
    }
    return problems ? new BadRow(problems) : row;
  };
}

function givenKeys(raw: object): string[] {
  const keys: string[] = [];
  for (const key in raw) if ((raw as Record<string, unknown>)[key] !== undefined) keys.push(key);
  return keys;
}

export const UNKNOWN_COLUMN_ADVICE: Advice = { option: "ignoreUnknown", lead: "Add it to the schema, or" };

export function unknownColumn(name: string, fields: readonly Field[]): string {
  const hint = didYouMean(name, fields.map(incomingName)).trim();
  return `there is no such column${hint && `. ${hint}`}`;
}

function problemIn(column: string, { path, reason, advice }: Refusal): RowProblem {
  return { column: column + path, reason, ...(advice && { advice }) };
}

export function fieldConverter(field: IncomingField, options: ConvertOptions): Converter {
  if (field.mode === "REPEATED") return nullAware(field, options, [], listConverter(field, options));
  if (field.anyMoment) return nullAware(field, options, null, anyMomentConverter(field, options));
  const convert =
    field.type === "RECORD"
      ? recordConverter(field.fields ?? [], options)
      : field.type === "RANGE"
        ? rangeConverter(field, options)
        : scalarConverter(field, options);
  return nullAware(field, options, field.mode === "REQUIRED" ? MISSING : null, convert);
}

/** Text is kept as it is. For any other type, spaces around a value, and the usual spellings of NULL, mean nothing. */
function nullAware(
  { type, mode }: Field,
  { nulls = [] }: ConvertOptions,
  ifNull: Value | Refusal,
  convert: Converter,
): Converter {
  const isText = mode !== "REPEATED" && (type === "STRING" || type === "BYTES");
  const spellings = isText ? nulls : [...nulls, "", "\\N", "NULL", ...(type === "JSON" ? [] : ["null"])];
  const longest = Math.max(-1, ...spellings.map(({ length }) => length));
  return (raw) => {
    if (typeof raw !== "string") return raw === null || raw === undefined ? ifNull : convert(raw);
    const text = isText ? raw : raw.trim();
    return text.length <= longest && spellings.includes(text) ? ifNull : convert(text);
  };
}

function anyMomentConverter(field: Field, options: ConvertOptions): Converter {
  const [timestamp, date, time] = (["TIMESTAMP", "DATE", "TIME"] as const).map((type) =>
    scalarConverter({ ...field, type }, options),
  ) as [Converter, Converter, Converter];
  return (given) => {
    const raw = given instanceof PythonValue && (given.type === "date" || given.type === "time") ? given.text : given;
    if (typeof raw !== "string") return timestamp(raw);
    if (/^\d{1,2}:/.test(raw)) return time(raw);
    const isEpoch = /^[+-]?\d+(\.\d+)?$/.test(raw) && (options.epoch !== undefined || raw.length !== 8);
    return isEpoch || /:|\d[ t]\d{4}(\d\d)?(?!\d)/i.test(raw) ? timestamp(raw) : date(raw);
  };
}

/** In a CSV cell, a list or a record is written as JSON. */
const unpack = (raw: unknown): unknown => (typeof raw === "string" && /^[[{]/.test(raw) ? parseJson(raw) : raw);

function listConverter(field: Field, options: ConvertOptions): Converter {
  // MySQL keeps nested data as JSON, where its limits for columns do not apply.
  const convert = fieldConverter({ ...field, mode: "REQUIRED" }, { ...options, mysql: false });
  return (raw) => {
    const list = unpack(raw);
    if (list instanceof Refusal) return list;
    if (!Array.isArray(list)) return wrongKind(list, "a list");
    const values: Value[] = [];
    for (const item of list) {
      const value = convert(item);
      if (value instanceof Refusal) return value.under(`[${values.length}]`);
      values.push(value);
    }
    return values;
  };
}

function recordConverter(fields: readonly Field[], options: ConvertOptions): Converter {
  const convert = rowConverter(fields, { ...options, mysql: false });
  return (raw) => {
    const record = unpack(raw);
    if (record instanceof Refusal) return record;
    if (!isPlainObject(record)) return wrongKind(record, "an object");
    const row = convert(record);
    if (!(row instanceof BadRow)) return row;
    const [first] = row.problems;
    return new Refusal(first?.reason ?? "", first?.advice, `.${first?.column}`);
  };
}

function rangeConverter({ rangeElementType: type = "DATE" }: Field, options: ConvertOptions): Converter {
  const convert = recordConverter(
    ["start", "end"].map((name) => ({ name, type, mode: "NULLABLE" })),
    options,
  );
  return (raw) => {
    const bounds = typeof raw === "string" && /^\[([^,]*),([^,]*)\)$/.exec(raw.replace(/unbounded/gi, ""));
    const range = convert(bounds ? { start: bounds[1], end: bounds[2] } : raw);
    if (range instanceof Refusal) return range;
    const [start, end] = Object.values(range as Row).map((bound) => (bound as string | null)?.replace("Z", ""));
    return start && end && start >= end ? new Refusal("the range must start before it ends") : range;
  };
}
