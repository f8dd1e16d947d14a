import type { TimeGrain } from "../../model/types.ts";
import { subquery } from "../template.ts";
import { raise } from "./fail.ts";
import { identifier, type TableRef, tablePath } from "./quote.ts";
import { anyPartition } from "./scan.ts";

export interface QueryWrite {
  readonly target: TableRef;
  /** The query's columns. They are matched to the table's by name; any other column gets its default. */
  readonly columns: readonly string[];
  readonly query: string;
  readonly mode: "replace" | "append";
}

export interface PartitionWrite extends QueryWrite {
  /** The column that the table is partitioned on. It must be among `columns`. */
  readonly partition: {
    readonly field: string;
    readonly type: "TIMESTAMP" | "DATETIME" | "DATE";
    readonly by: TimeGrain;
  };
  /** A constant TIMESTAMP expression, such as a literal or a parameter: any moment in the partition to write. */
  readonly runtime: string;
}

const SOURCE = "_starform_source";
const TARGET = "_starform_target";

/**
 * Replaces or extends one partition, and fails if a row belongs to another. It is one statement, so it writes all rows
 * or none. It is DML, so it cannot change the table's schema or constraints.
 */
export function partitionWrite({ partition: { field, type, by }, runtime, ...write }: PartitionWrite): string {
  const start = `DATETIME_TRUNC(DATETIME(${runtime}), ${by})`;
  const [from, to] = [start, `DATETIME_ADD(${start}, INTERVAL 1 ${by})`].map((bound) => `CAST(${bound} AS ${type})`);
  const within = (column: string): string => `${column} >= ${from} AND ${column} < ${to}`;

  // The guard is in the value, not in a WHERE clause, which BigQuery may evaluate before the query's own filters.
  const value = sourceColumn(field);
  const message = [
    `Nothing was written to ${write.target.table}: a row has ${field} `,
    { sql: `IFNULL(CAST(${value} AS STRING), 'NULL')` },
    `, outside the ${by.toLowerCase()} partition that starts at `,
    { sql: `CAST(${from} AS STRING)` },
    ". Filter the query on the run time.",
  ];
  const guarded = `IF(${within(value)}, ${value}, ${raise("ROW_OUTSIDE_PARTITION", message)})`;
  const values = write.columns.map((name) => (name === field ? guarded : sourceColumn(name)));
  return statement(write, values, within(`${TARGET}.${identifier(field)}`));
}

/**
 * Replaces or extends a whole table. `filterOn` is the column on which the table requires a partition filter, if it
 * does.
 */
export function tableWrite(write: QueryWrite, filterOn?: string): string {
  const replaced = filterOn === undefined ? "TRUE" : anyPartition(`${TARGET}.${identifier(filterOn)}`);
  return statement(write, write.columns.map(sourceColumn), replaced);
}

const sourceColumn = (name: string): string => `${SOURCE}.${identifier(name)}`;

function statement({ target, columns, query, mode }: QueryWrite, values: readonly string[], replaced: string): string {
  const names = columns.map(identifier).join(", ");
  const source = `${subquery(query)} AS ${SOURCE}`;
  if (mode === "append")
    return `INSERT INTO ${tablePath(target)} (${names})\nSELECT ${values.join(", ")}\nFROM ${source}`;
  return [
    `MERGE ${tablePath(target)} AS ${TARGET}`,
    `USING ${source} ON FALSE`,
    `WHEN NOT MATCHED BY SOURCE AND ${replaced} THEN DELETE`,
    `WHEN NOT MATCHED THEN INSERT (${names}) VALUES (${values.join(", ")})`,
  ].join("\n");
}
