/** A generated dimension whose rows are written out, inline or in a file. */
import * as z from "zod";
import { quote } from "../model/suggest.ts";
import type { Field, ReadOptions, Row, Value } from "../model/types.ts";
import { BadRow, rowConverter, type RowProblem } from "../rows/values/index.ts";
import { nameMatcher } from "../rows/names.ts";
import type { GeneratedParts } from "./calendar-dimension.ts";
import type { Columns, ColumnUse } from "./columns.ts";
import type { SchemaContext } from "./context.ts";
import { field as fieldDefinition } from "./definition.ts";
import { type DraftOf, isMapping, readDraft } from "./draft.ts";
import { readColumns } from "./fields.ts";
import { inferSchema } from "./infer-columns.ts";
import { formatCount } from "../model/counts.ts";
import { LIMITS } from "./limits.ts";
import { readOptionsOf } from "./read.ts";
import type { Place } from "./report.ts";
import { asSentence, optionRemedy, rowsOption, type RawRow, readRowsFile } from "./rows-file.ts";

type Written = DraftOf<"dimension">["rows"];

export function readRowsDimension(
  { rows: written, schema, place }: DraftOf<"dimension">,
  context: SchemaContext,
): GeneratedParts {
  const at = place.at("rows");
  if (written === undefined) {
    const remedy = 'Give it "rows" or a "generator"; or write "rows: []" if it is meant to be empty.';
    place.warn("not-generated", "Nothing generates this dimension, so its table is made empty.", remedy);
  }
  const declared = schema === undefined ? undefined : readColumns(schema, place.at("schema"), context);
  const isInline = Array.isArray(written);
  // In YAML, a point is always a decimal point.
  const options: ReadOptions = isMapping(written) ? readOptionsOf(written) : isInline ? { decimal: "point" } : {};
  let raws = declared?.allSound === false ? undefined : readRaw(written, options, declared?.fields, at, context);
  if (raws && raws.length > LIMITS.rows) {
    const message = `The dimension has more than ${formatCount(LIMITS.rows)} rows.`;
    at.error("too-large", message, "Make it model-based, and fill it with starform load.");
    raws = undefined;
  }
  const columns = declared ?? inferColumns(raws, at, context);
  return {
    columns,
    finish(key) {
      if (!raws || !columns.allSound) return { type: "rows", rows: [] };
      context.count("rowValues", raws.length * columns.sound.length, at);
      return { type: "rows", rows: convertRows(raws, columns.fields, key, options, isInline) };
    },
  };
}

function readRaw(
  written: Written,
  options: ReadOptions,
  fields: readonly Field[] | undefined,
  place: Place,
  context: SchemaContext,
): RawRow[] | undefined {
  if (Array.isArray(written)) {
    return written.flatMap((row, index) => (row ? { row, place: place.at(index) } : []));
  }
  if (isMapping(written) && Object.values(written).includes(null)) return undefined;
  const file = typeof written === "string" ? written : written?.file;
  return file ? readRowsFile(file, options, fields, place, context) : undefined;
}

function inferColumns(raws: readonly RawRow[] | undefined, place: Place, context: SchemaContext): Columns {
  const schema = raws && inferSchema(raws);
  if (schema?.length === 0) place.error("missing-key", "There is no row to take the columns from.", 'Add "schema".');
  // The names are checked like those of any schema, at the first row.
  const { file, position } = raws?.[0]?.place ?? place;
  const at = place.report.at(file.name, position.line, position.column);
  return readColumns(schema?.length ? readDraft(z.array(fieldDefinition), schema, at) : null, at, context);
}

function convertRows(
  raws: readonly RawRow[],
  fields: readonly Field[],
  key: ColumnUse | undefined,
  options: ReadOptions,
  isInline: boolean,
): Row[] {
  const convert = rowConverter(fields, { ...options, mysql: raws.some(({ place }) => place.report.covers("mysql")) });
  const hasJson = isInline && fields.some(holdsJson);
  const placesByKey = new Map<Value, Place>();
  return raws.flatMap(({ row: raw, place }): Row[] => {
    const row = convert(hasJson ? withJsonText(raw, fields, place) : raw);
    if (row instanceof BadRow) {
      for (const problem of row.problems) reportProblem(problem, place, isInline);
      return [];
    }
    if (!key) return [row];
    const { name } = key.field;
    const value = row[name] ?? "";
    const earlier = placesByKey.get(value);
    if (value === "") {
      place.error("invalid-row", `The row has no value for its key, ${quote(name)}.`, "Give it one.");
    } else if (earlier) {
      const message = `The key ${quote(String(value))} is also that of the row on line ${earlier.position.line}.`;
      place.at(name).error("invalid-row", message, `Give each row its own ${quote(name)}.`);
    } else {
      placesByKey.set(value, place);
    }
    return [row];
  });
}

function reportProblem({ column, reason, advice }: RowProblem, row: Place, isInline: boolean): void {
  const [name = ""] = column.split(/[.[]/);
  const option = rowsOption(advice);
  const remedy = !option
    ? 'Correct the row, or the dimension\'s "schema".'
    : isInline
      ? "Write dates as YYYY-MM-DD, and numbers with a decimal point."
      : optionRemedy(option);
  const place = reason.startsWith("there is no such column") ? row.at(name).key : row.at(name);
  place.error("invalid-row", `${quote(column)}: ${asSentence(reason)}`, remedy);
}

function holdsJson({ type, fields = [] }: Field): boolean {
  return type === "JSON" || fields.some(holdsJson);
}

/** YAML's scalars are all read as text, so a JSON document that is written as YAML is taken from the source. */
function withJsonText(row: object, fields: readonly Field[], place: Place): object {
  const match = nameMatcher(fields, ({ name }) => name);
  const convert = (value: unknown, field: Field, at: Place): unknown => {
    if (typeof value !== "object" || value === null) return value;
    if (field.type === "JSON") return at.file.jsonAt?.(at.path);
    return field.fields && isMapping(value) ? withJsonText(value, field.fields, at) : value;
  };
  return Object.fromEntries(
    Object.entries(row).map(([key, value]) => {
      const [field, at] = [match(key), place.at(key)];
      if (!field) return [key, value];
      if (field.mode !== "REPEATED" || !Array.isArray(value)) return [key, convert(value, field, at)];
      return [key, value.map((item, index) => convert(item, field, at.at(index)))];
    }),
  );
}
