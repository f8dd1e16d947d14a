/**
 * Decides which column of a query's result fills which field. pipelines/dags/factory/columns.py does the same for a DAG,
 * and test/e2e/composer/mirrors.test.ts gives both the same cases.
 */
import { didYouMean, listOf, quote } from "../../model/suggest.ts";
import { columnMatcher, incomingName } from "../../rows/names.ts";
import type { BigQueryField } from "../../sql/bigquery/fields.ts";
import { identifier } from "../../sql/bigquery/quote.ts";
import { SOURCE, type StageScript, type StagedField } from "../../sql/bigquery/source/stage.ts";
import { signatureOf } from "../../sql/bigquery/source/values.ts";

export interface Binding {
  /** These two fill the slots of the same names in the stage's script. */
  readonly picks: string;
  readonly readers: string;
  /** The table's columns that nothing fills. */
  readonly absent: readonly string[];
  /** Why the result cannot be loaded, whatever its rows. */
  readonly problems: readonly string[];
}

export function bindColumns(
  { fields, columns }: Pick<StageScript, "fields" | "columns">,
  result: readonly BigQueryField[],
): Binding {
  const matches = columnMatcher(fields)(result.map(({ name }) => name));
  const given = new Map<StagedField, BigQueryField>();
  const problems = result.flatMap((column, index) => {
    const place = `column ${quote(column.name)}: `;
    const filled = matches[index]?.fields;
    if (!filled) {
      const hint = /^f\d+_$/.test(column.name)
        ? "Name it with AS. "
        : didYouMean(column.name, fields.map(incomingName));
      return `${place}the table has no such column. ${hint}Add it to the schema, or leave it out of the SQL.`;
    }
    return filled.flatMap((field) => {
      const other = given.get(field);
      given.set(field, column);
      if (other) return `${place}it fills ${field.name}, and so does ${quote(other.name)}. Leave one out.`;
      const type = signatureOf(column);
      const [wanted] = Object.keys(field.readers);
      return type in field.readers
        ? []
        : `${place}it is ${type}, and ${field.name} takes ${wanted}. Convert it in the SQL.`;
    });
  });
  const present = new Set([...given.keys()].map(({ name }) => name));
  const each = (item: (field: StagedField, column?: BigQueryField) => string | undefined): string =>
    fields.map((field) => item(field, given.get(field))).join(",\n");
  return {
    picks: each(
      ({ alias }, column) => `${column ? `${SOURCE}.${identifier(column.name)}` : "CAST(NULL AS INT64)"} AS ${alias}`,
    ),
    readers: each(({ readers }, column) => readers[column ? signatureOf(column) : "INTEGER"]),
    absent: columns
      .filter(({ name, filledFrom }) => !present.has(name) && !filledFrom?.every((source) => present.has(source)))
      .map(({ name }) => name),
    problems,
  };
}

export const absentNotice = (table: string, absent: readonly string[]): string =>
  `The SQL of ${table} gives nothing for ${listOf(absent, 50)}, so no row has a value there.`;
