/** Checked rows as the lines that each store's staging takes. */
import type { Target } from "../../manifest/target.ts";
import { rowFields } from "../../model/staging.ts";
import type { Field, Row } from "../../model/types.ts";
import { stagedLineEncoder } from "../../stores/bigquery/staging.ts";
import { lineEncoder } from "../../stores/mysql/bulk.ts";
import type { LoadStamp } from "../../stores/store.ts";
import type { Run } from "../run.ts";

/** The pipeline's own table, or a dimension that it gives inferred members. */
export type WrittenTable = Target & { readonly fields: readonly Field[] };

export type LinesOf = (
  rows: readonly Row[],
  positions: readonly bigint[],
) => readonly [bigquery: string, mysql: string];

export function stampOf({ manifest, pipeline, load, startedAt, asOf }: Run): LoadStamp {
  if (manifest.template === "stream") return {};
  return { load, stagedAt: startedAt, asOf: pipeline.snapshot ? asOf : undefined };
}

export const stagedLines = (run: Run): LinesOf => linesFor(run.pipeline, stampOf(run));

/** MySQL's lines lack the stamp, which its statement sets for all of them. */
export function linesFor(table: WrittenTable, stamp: LoadStamp): LinesOf {
  const fields = rowFields(table.fields, table.usesOpColumns);
  const encodeForBigQuery = stagedLineEncoder(fields, stamp);
  const encodeForMySql = table.inMySql ? lineEncoder(fields) : undefined;
  return (rows, positions) => {
    let bigquery = "";
    let mysql = "";
    rows.forEach((row, index) => {
      const position = positions[index] ?? 0n;
      bigquery += encodeForBigQuery(row, position);
      if (encodeForMySql) mysql += `${encodeForMySql(row)}\t${position}\n`;
    });
    return [bigquery, mysql];
  };
}
