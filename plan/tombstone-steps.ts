/** The steps that keep a table's tombstones and inferred members correct through a migration. */
import { hasUnknownRow } from "../model/keys.ts";
import { OP_COLUMN } from "../model/staging.ts";
import {
  inBigQuerySql,
  blankInferredMembers,
  forgetKeyStates,
  inMySqlSql,
  type TableInSql,
  removeFlagged,
} from "../sql/tombstones.ts";
import type { TableWork } from "./compare-table.ts";
import type { MigrationStep } from "./step.ts";

interface StoreTables {
  readonly store: "bigquery" | "mysql";
  readonly final: TableInSql;
  readonly staging: TableInSql;
}

const TITLES = { bigquery: "BigQuery", mysql: "MySQL" } as const;

/**
 * Gives the final and staging table of each store whose staging can hold tombstones. `when` chooses between their names
 * before the migration and after it.
 */
function tablesOf({ bigquery, mysql }: TableWork, when: "live" | "wanted"): StoreTables[] {
  const hasOpColumn = (columns: readonly { name: string }[]): boolean => columns.some(({ name }) => name === OP_COLUMN);
  const found: StoreTables[] = [];
  if (bigquery.final && bigquery.staging && hasOpColumn(bigquery.staging.live.fields)) {
    found.push({
      store: "bigquery",
      final: inBigQuerySql(bigquery.final[when]),
      staging: inBigQuerySql(bigquery.staging[when]),
    });
  }
  if (mysql.final && mysql.staging && hasOpColumn(mysql.staging.live.columns)) {
    found.push({
      store: "mysql",
      final: inMySqlSql(mysql.final[when].table),
      staging: inMySqlSql(mysql.staging[when].table),
    });
  }
  return found;
}

const stepsOf = ({ store }: StoreTables, summary: string, statements: readonly string[]): MigrationStep[] =>
  statements.map((sql, index) => {
    const part = statements.length > 1 ? ` (${index + 1} of ${statements.length})` : "";
    return { kind: store, summary: `${summary} in ${TITLES[store]}${part}`, sql };
  });

export function beforeReshaping(work: TableWork): MigrationStep[] {
  const { deletes, previous, live } = work;
  if (!deletes || !previous) return [];
  const flag = deletes.removesFlagged ? previous.model.deletedField : undefined;
  return tablesOf(work, "live").flatMap((tables) => [
    ...(flag === undefined
      ? []
      : stepsOf(
          tables,
          `Remove the deleted rows of ${live.name}`,
          removeFlagged(tables.final, tables.staging, previous.model, flag),
        )),
    ...deletes.forgets.flatMap((op) =>
      stepsOf(tables, `Forget the ${op}s of ${live.name}`, [forgetKeyStates(tables.staging, op)]),
    ),
  ]);
}

export function afterReshaping(work: TableWork): MigrationStep[] {
  const { model } = work.wanted;
  const [key] = model.uniqueKey;
  const backfilled = (work.bigquery.final?.columns ?? [])
    .filter(({ field, from, fill }) => !from && fill !== undefined && field.mode === "NULLABLE")
    .map(({ field }) => field.name)
    .filter((name) => name !== model.deletedField);
  if (!work.previous || !hasUnknownRow(work.previous.model) || key === undefined || backfilled.length === 0) return [];
  return tablesOf(work, "wanted").flatMap((tables) =>
    stepsOf(
      tables,
      `Keep the placeholders of ${model.table} empty`,
      blankInferredMembers(tables.final, tables.staging, key, backfilled),
    ),
  );
}
