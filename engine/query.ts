/** Gets a query ready for Beam, which runs it. */
import { BRACES } from "../model/placeholders.ts";
import { isInStringOrComment } from "../model/sql-text.ts";
import { exportable } from "../sql/bigquery/exportable.ts";
import type { BigQueryField } from "../sql/bigquery/fields.ts";
import { renderWithTables } from "../sql/checks.ts";
import { describeUndefined } from "../sql/template.ts";
import { isFaultOfSql } from "../stores/sql-faults.ts";
import { overCap, reasonOf, refusedRun } from "./commit/scripts.ts";
import type { Call } from "./protocol.ts";
import type { Run } from "./run.ts";

/** Fills in the placeholders of a query in a user's own pipeline, as those of a `query:` source are filled. */
export function renderQuery(
  { pipeline }: Run,
  { sql, dt }: Readonly<Record<"sql" | "dt", string>>,
  call: Call,
): string {
  const values = { ...pipeline.names, dt };
  // In a string or a comment, braces are valid SQL, and a pipeline may rely on them.
  const escaped = sql.replace(BRACES, (braces, _: unknown, name: string | undefined, offset: number) => {
    if (name === undefined || Object.hasOwn(values, name) || !isInStringOrComment(sql, offset)) return braces;
    call.notice(describeUndefined(sql, offset, name, Object.keys(values)));
    return `{${braces}}`;
  });
  return renderWithTables(escaped, values);
}

/** A dry run finds a mistake, or a query that is over the cap, before any worker starts. */
export async function exportableQuery({ manifest, bigquery }: Run, { sql }: { readonly sql: string }): Promise<string> {
  const { table, jobs } = manifest;
  const { statistics } = await bigquery
    .runJob({ dryRun: true, query: { query: sql, useLegacySql: false } })
    .catch((error: unknown) => {
      if (!isFaultOfSql(error)) throw error;
      throw refusedRun(table, reasonOf(error));
    });
  const bytes = Number(statistics?.totalBytesProcessed ?? 0);
  if (jobs.maxBytesBilled !== undefined && bytes > jobs.maxBytesBilled) {
    throw overCap(table, `Query exceeded limit for bytes billed: ${jobs.maxBytesBilled}. ${bytes} or higher required.`);
  }
  return exportable(sql, (statistics?.query?.schema?.fields ?? []) as BigQueryField[]);
}
