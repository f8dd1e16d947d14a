import { unstageLoads } from "../../sql/bigquery/commit.ts";
import { stagingRef } from "../../sql/bigquery/tables.ts";
import { OWN_PREFIX } from "../../sql/names.ts";
import {
  AS_OF_COLUMN,
  LINE_COLUMN,
  LOAD_COLUMN,
  rowFields,
  STAGED_AT_COLUMN,
  stagingFields,
} from "../../model/staging.ts";
import type { Field, Row } from "../../model/types.ts";
import type { LoadStamp, SqlStore } from "../store.ts";
import type { BigQueryPlace } from "./place.ts";
import { uploadLines } from "./upload.ts";
import { encodeRow } from "./values.ts";

export function staging({ client, datasets }: BigQueryPlace): SqlStore["staging"] {
  return {
    encoder:
      ({ table, stagedAt, usesOpColumns, asOf }) =>
      (rows, load, firstLine) => {
        const fields = rowFields(table.fields, usesOpColumns);
        const encode = stagedLineEncoder(fields, { load, stagedAt, asOf });
        let text = "";
        rows.forEach((row, index) => (text += encode(row, firstLine + index)));
        return text;
      },

    /**
     * Waits for all the lines and sends them as one load job, because BigQuery allows a table only so many of those a
     * day.
     */
    async write({ table }, lines) {
      await lines.whole();
      const ref = stagingRef(table, datasets);
      // Staging of release 1 has fewer columns of our own until its next deploy.
      const live = (await client.getTable(ref))?.schema?.fields?.map(({ name }) => name);
      const fields = stagingFields(table).filter(
        ({ name }) => !name.startsWith(OWN_PREFIX) || (live?.includes(name) ?? true),
      );
      await uploadLines(client, ref, fields, () => lines.lend());
    },

    async remove({ table, stagedAt }, loads) {
      await client.execute(unstageLoads(table, datasets, loads, stagedAt));
    },
  };
}

/** The function gives a row's line for a load job into staging, with its line break. */
export function stagedLineEncoder(
  fields: readonly Field[],
  { load, stagedAt, asOf }: LoadStamp,
): (row: Row, position: number | bigint) => string {
  const stamp = JSON.stringify({ [AS_OF_COLUMN]: asOf, [LOAD_COLUMN]: load, [STAGED_AT_COLUMN]: stagedAt });
  const start = `${stamp === "{}" ? "{" : `${stamp.slice(0, -1)},`}"${LINE_COLUMN}":`;
  return (row, position) => {
    const members = encodeRow(fields, row).slice(1);
    // A pipeline's position has more digits than a JSON number keeps.
    return `${start}"${position}"${members === "}" ? "" : ","}${members}\n`;
  };
}
