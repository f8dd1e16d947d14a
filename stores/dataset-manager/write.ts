import { InputError } from "../../model/errors.ts";
import { didYouMean } from "../../model/suggest.ts";
import type { TimeGrain } from "../../model/types.ts";
import {
  type PartitionWrite,
  partitionWrite,
  type QueryWrite,
  tableWrite,
} from "../../sql/bigquery/partition-write.ts";
import { stringLiteral } from "../../sql/bigquery/quote.ts";
import type { Api } from "../bigquery/rest.ts";
import { partitionId } from "./runtime.ts";

type Columns = readonly Api.ITableFieldSchema[];

export interface WriteRequest extends Omit<QueryWrite, "columns"> {
  /** The target as it is now. */
  readonly table: Api.ITable;
  /** The columns that the query gives. */
  readonly result: Columns;
  /** Only the partition of this run time is written. If it is absent, the whole table is. */
  readonly runtime: string | undefined;
}

/** The query job that carries out a write. */
export function writeJob({
  table,
  result,
  runtime,
  ...write
}: WriteRequest): Api.IJobConfigurationQuery & { query: string } {
  const { target, query, mode } = write;
  const fields = table.schema?.fields ?? [];
  const columns = matchColumns(target.table, fields, result);
  const { timePartitioning: time, rangePartitioning: range } = table;
  if (runtime === undefined) {
    const filterOn = time?.field ?? range?.field ?? "_PARTITIONTIME";
    return { query: tableWrite({ ...write, columns }, table.requirePartitionFilter ? filterOn : undefined) };
  }
  if (!time) {
    throw new InputError(
      `${target.table} is not partitioned by time. Pass {partitioned: false} to write to the whole table.`,
    );
  }

  const by = (time.type ?? "DAY") as TimeGrain;
  if (!time.field) {
    // The table is partitioned by ingestion time, so no column holds the time, and the destination has to name the
    // partition.
    const tableId = `${target.table}$${partitionId(runtime, by)}`;
    return {
      query,
      destinationTable: { projectId: target.project, datasetId: target.dataset, tableId },
      createDisposition: "CREATE_NEVER",
      writeDisposition: mode === "replace" ? "WRITE_TRUNCATE" : "WRITE_APPEND",
    };
  }
  const { name: field = time.field, type } = named(fields, time.field) ?? {};
  if (!columns.includes(field)) {
    throw new InputError(
      `The query lacks ${field}, on which ${target.table} is partitioned. Add ${type === "TIMESTAMP" ? "TIMESTAMP('{dt}')" : `${type}(TIMESTAMP('{dt}'))`} AS ${field}.`,
    );
  }
  const partition = { field, type, by } as PartitionWrite["partition"];
  return { query: partitionWrite({ ...write, columns, partition, runtime: `TIMESTAMP ${stringLiteral(runtime)}` }) };
}

const named = (columns: Columns, name = ""): Api.ITableFieldSchema | undefined =>
  columns.find((column) => column.name?.toLowerCase() === name.toLowerCase());

/** Gives the table's own spelling of each column of the result, and throws if the columns do not fit the table. */
function matchColumns(table: string, fields: Columns, result: Columns): string[] {
  const columns = result.map((column) => {
    const field = named(fields, column.name);
    if (!field?.name) {
      const hint = didYouMean(
        column.name ?? "",
        fields.map(({ name = "" }) => name),
      );
      throw new InputError(
        `The query gives the column ${column.name}, which ${table} lacks. ${hint}Name each column as the table does, with AS.`,
      );
    }
    // DML assigns a STRUCT's members by position, so it would silently swap two members of the same type.
    if (field.fields && column.fields && members(field).toLowerCase() !== members(column).toLowerCase()) {
      throw new InputError(
        `The query gives ${field.name} the members ${members(column)}. Name and order them as ${table} does: ${members(field)}.`,
      );
    }
    return field.name;
  });
  const missing = fields.find(
    ({ name = "", mode, defaultValueExpression }) =>
      mode === "REQUIRED" && !defaultValueExpression && !columns.includes(name),
  );
  if (missing) throw new InputError(`The query lacks ${missing.name}, which ${table} requires. Add it to the SELECT.`);
  return columns;
}

function members({ fields }: Api.ITableFieldSchema): string {
  return fields ? `(${fields.map((member) => `${member.name}${members(member)}`).join(", ")})` : "";
}
