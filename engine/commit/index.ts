/** How a pipeline's checked rows reach their table. */
import { AS_OF_COLUMN, LINE_COLUMN, LOAD_COLUMN, OP_FIELD, STAGED_AT_COLUMN } from "../../model/staging.ts";
import type { Row } from "../../model/types.ts";
import { encodeRow } from "../../stores/bigquery/values.ts";
import type { Run } from "../run.ts";

/** Whether the table's own rows go to MySQL too, and so must fit there. */
export const stagesInMySql = ({ pipeline }: Run): boolean => pipeline.mysqlInsert !== undefined;

/** The function gives checked rows as the lines of each store's staging. */
export function stagedLines(
  run: Run,
): (rows: readonly Row[], positions: readonly bigint[]) => readonly [bigquery: string, mysql: string] {
  const fields = [...run.pipeline.fields, OP_FIELD];
  const taken = run.pipeline.snapshot ? `"${AS_OF_COLUMN}":"${run.asOf}",` : "";
  const start = `{${taken}"${LOAD_COLUMN}":"${run.load}","${STAGED_AT_COLUMN}":"${run.startedAt}","${LINE_COLUMN}":`;
  return (rows, positions) => {
    const lines = rows.map((row, index) => {
      const members = encodeRow(fields, row).slice(1);
      return `${start}"${positions[index]}"${members === "}" ? "" : ","}${members}\n`;
    });
    return [lines.join(""), ""];
  };
}

export const COMMIT_REQUESTS = {};
