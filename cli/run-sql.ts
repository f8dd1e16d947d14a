/** `starform run` of a table that SQL fills. Like a load, it goes by schema.yaml as it is now. */
import { InputError } from "../model/errors.ts";
import type { Model, StagedTable } from "../model/types.ts";
import { counted } from "../model/counts.ts";
import { LAST_PASS, runChecks } from "../stores/check/index.ts";
import { runSql, type RunSqlOptions } from "../stores/load/sql.ts";
import { type SqlStores, storesOf } from "../stores/sql-stores.ts";
import { describeCheck, hasFailed, printNotice } from "./check.ts";
import { reportLines } from "./load-report.ts";
import { asReadKey } from "../rows/advice.ts";

export async function runTableSql(
  stores: SqlStores,
  model: Model,
  table: StagedTable,
  options: RunSqlOptions,
): Promise<void> {
  const result = await runSql(stores, model, table, { ...options, onNotice: console.error, wording: asReadKey });
  const where = storesOf(stores, table)
    .map(({ title }) => title)
    .join(" and ");
  const target = { name: table.table, where, hasKey: table.uniqueKey.length > 0, isSnapshot: table.snapshot };
  for (const line of reportLines(result, target, {})) console.log(line);
  if (result.partition !== undefined) console.log(`They replace the partition of ${result.partition}.`);
  const checks = await Array.fromAsync(runChecks(stores, model, { tables: [table.table], since: LAST_PASS }));
  checks.forEach(printNotice);
  for (const check of checks) console.log(describeCheck(check));
  const failed = checks.filter(hasFailed).length;
  if (failed > 0) throw new InputError(`The rows were written, but ${counted(failed, "check")} failed.`);
}
