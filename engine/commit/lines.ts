/** Checked rows as the lines that each store's staging takes. */
import type { Target } from "../../manifest/target.ts";
import { AS_OF_COLUMN, LINE_COLUMN, LOAD_COLUMN, OP_FIELD, STAGED_AT_COLUMN } from "../../model/staging.ts";
import type { Field, Row } from "../../model/types.ts";
import { encodeRow } from "../../stores/bigquery/values.ts";
import { lineEncoder } from "../../stores/mysql/bulk.ts";
import type { Run } from "../run.ts";

/** The pipeline's own table, or a dimension that it gives inferred members. */
export type WrittenTable = Target & { readonly fields: readonly Field[] };

/** What all the rows of one load share. A stream's rows belong to no load, and have none of these. */
export interface LoadStamp {
  readonly load?: string;
  readonly stagedAt?: string;
  /** When a snapshot was taken. */
  readonly asOf?: string;
}

export type LinesOf = (
  rows: readonly Row[],
  positions: readonly bigint[],
) => readonly [bigquery: string, mysql: string];

export function stampOf({ manifest, pipeline, load, startedAt, asOf }: Run): LoadStamp {
  if (manifest.template === "stream") return {};
  return { load, stagedAt: startedAt, asOf: pipeline.snapshot ? asOf : undefined };
}

export const rowFields = ({ fields, usesOpColumns }: WrittenTable): readonly Field[] =>
  usesOpColumns ? [...fields, OP_FIELD] : fields;

export const stagedLines = (run: Run): LinesOf => linesFor(run.pipeline, stampOf(run));

/** MySQL's lines lack the stamp, which its statement sets for all of them. */
export function linesFor(table: WrittenTable, { load, stagedAt, asOf }: LoadStamp): LinesOf {
  const fields = rowFields(table);
  const stamp = JSON.stringify({ [AS_OF_COLUMN]: asOf, [LOAD_COLUMN]: load, [STAGED_AT_COLUMN]: stagedAt });
  const start = `${stamp === "{}" ? "{" : `${stamp.slice(0, -1)},`}"${LINE_COLUMN}":`;
  const encodeForMySql = table.inMySql ? lineEncoder(fields) : undefined;
  return (rows, positions) => {
    let bigquery = "";
    let mysql = "";
    rows.forEach((row, index) => {
      const members = encodeRow(fields, row).slice(1);
      // A position has more digits than a JSON number keeps.
      bigquery += `${start}"${positions[index]}"${members === "}" ? "" : ","}${members}\n`;
      if (encodeForMySql) mysql += `${encodeForMySql(row)}\t${positions[index]}\n`;
    });
    return [bigquery, mysql];
  };
}
