import type { Field } from "../../model/types.ts";
import { unstageLoads } from "../../sql/mysql/merge/clear.ts";
import { stringLiteral } from "../../sql/mysql/quote.ts";
import { stagingName } from "../../sql/names.ts";
import {
  AS_OF_COLUMN,
  LINE_COLUMN,
  LOAD_COLUMN,
  LOAD_FIELDS,
  rowFields,
  STAGED_AT_COLUMN,
} from "../../model/staging.ts";
import type { LoadStamp, SqlStore } from "../store.ts";
import { insertLines, lineEncoder } from "./bulk.ts";
import type { MySqlClient } from "./client.ts";
import type { MySqlSession } from "./session.ts";

export function staging(client: MySqlClient): SqlStore["staging"] {
  return {
    encoder(batch) {
      const encode = lineEncoder(rowFields(batch.table.fields, batch.usesOpColumns));
      return (rows, _load, firstLine) => {
        let text = "";
        rows.forEach((row, index) => (text += `${encode(row)}\t${firstLine + index}\n`));
        return text;
      };
    },

    /** Writes in one transaction, which takes the first rows while the rest are still being read. */
    write(batch, lines, loads) {
      const { table, stagedAt, asOf } = batch;
      const [load = ""] = loads;
      let attempts = 0;
      return client.retrying(async (session) => {
        // At this isolation level MySQL locks no gaps between rows, so loads do not wait for each other.
        await session.execute("SET TRANSACTION ISOLATION LEVEL READ COMMITTED");
        await session.execute("START TRANSACTION");
        // The last attempt may have committed, with only its reply lost. So its rows are removed first.
        if (attempts++ > 0) await session.execute(unstageLoads(table, [load]));
        const fields = rowFields(table.fields, batch.usesOpColumns);
        await insertStagedLines(session, stagingName(table.table), fields, lines.lend(), { load, stagedAt, asOf });
        if (loads.size > 1)
          throw new Error("Only a table with no key takes several loads at once, and MySQL has none.");
        await session.execute("COMMIT");
      });
    },

    remove: async ({ table }, loads) => void (await client.query(unstageLoads(table, loads))),
  };
}

/** Each line has a row's `fields`, and then its position. */
export async function insertStagedLines(
  session: MySqlSession,
  staging: string,
  fields: readonly Field[],
  lines: AsyncIterable<Buffer>,
  { load, stagedAt, asOf }: LoadStamp,
): Promise<void> {
  const position = LOAD_FIELDS.filter(({ name }) => name === LINE_COLUMN);
  await insertLines(session, staging, [...fields, ...position], lines, {
    ...(load !== undefined && { [LOAD_COLUMN]: String(BigInt(load)) }),
    ...(stagedAt !== undefined && { [STAGED_AT_COLUMN]: timestamp(stagedAt) }),
    ...(asOf !== undefined && { [AS_OF_COLUMN]: timestamp(asOf) }),
  });
}

/** Gives a typed literal, because MySQL would parse a plain string again for each row. */
const timestamp = (time: string): string => `TIMESTAMP ${stringLiteral(time.slice(0, -1))}`;
