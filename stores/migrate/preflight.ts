/** Checks that run before a migration's first step, for problems that only the live tables and their rows can show. */
import { RefusedError, ServiceError } from "../../model/errors.ts";
import { listOf } from "../../model/suggest.ts";
import { isSeeded } from "../../model/traits.ts";
import type { GeneratedDimension } from "../../model/types.ts";
import type { Plan } from "../../plan/make-plan.ts";
import type { Migration } from "../../plan/migration.ts";
import { valuesOf } from "../../plan/parts.ts";
import { asideOf, copyOf } from "../../plan/step.ts";
import type { TableWork } from "../../plan/compare-table.ts";
import { distinctValues } from "../../sql/bigquery/reads.ts";
import { inBigQuerySql, flaggedKeys } from "../../sql/tombstones.ts";
import { pathOf } from "../../sql/names.ts";
import type { BigQueryClient } from "../bigquery/client.ts";
import type { Api } from "../bigquery/rest.ts";
import { generatedKeys } from "./reseed.ts";

export async function checkTables(client: BigQueryClient, { entries, steps }: Migration): Promise<void> {
  for (const table of entries.flatMap(({ before }) => before?.bigquery ?? [])) {
    if ((await client.getTable(table))?.streamingBuffer) {
      throw new ServiceError(
        `${pathOf(table)} has streamed rows that BigQuery has not stored yet, and a snapshot would miss them. ` +
          "Stop the streaming pipeline, and try again once the table's details show no streaming buffer. Nothing was changed.",
      );
    }
    const path = ["datasets", table.dataset, "tables", table.table, "rowAccessPolicies"];
    if ((await client.find<Api.IListRowAccessPoliciesResponse>({ path }))?.rowAccessPolicies?.length) {
      throw new RefusedError(
        `${pathOf(table)} has row access policies. BigQuery alters no column under them, and a copy would hold only the rows that you may see. ` +
          "Withdraw access to the table, drop the policies, run this again, and put them back. Nothing was changed.",
      );
    }
  }
  const scratches = steps.flatMap((step) => {
    if (step.kind === "vacate") return step.entries.flatMap(({ bigquery }) => bigquery.map(asideOf));
    return step.kind === "rebuild" ? [copyOf(step.table), asideOf(step.table)] : [];
  });
  for (const scratch of scratches) {
    if (!(await client.getTable(scratch))) continue;
    throw new RefusedError(
      `${pathOf(scratch)} is in the way, and no migration in the journal made it. Save what you need of it, and drop it.`,
    );
  }
}

/**
 * Refuses to remove rows that a `deleted_field` has flagged, if another table refers to them and could not find them in
 * a history.
 */
export async function checkDeletedRows(client: BigQueryClient, plan: Plan): Promise<void> {
  for (const { work } of plan.migrated) {
    const [model, previous, final] = [work.wanted.model, work.previous?.model, work.bigquery.final?.live];
    if (!work.deletes?.removesFlagged || !final || !previous?.deletedField) continue;
    const flagged = flaggedKeys(inBigQuerySql(final), previous.uniqueKey[0] ?? "", previous.deletedField);
    for (const referrer of plan.tables) {
      const { table, fields, ...more } = referrer.wanted.model;
      if (previous.history && model.history && !("foreignKeys" in more && more.foreignKeys)) continue;
      for (const { name } of fields.filter(
        ({ references, mode }) => references === model.table && mode !== "REPEATED",
      )) {
        const orphaned = await storedValues(client, referrer, name, flagged);
        if (orphaned.length === 0) continue;
        throw new RefusedError(
          `${table}.${name} refers to deleted rows of ${model.table}, which would be removed: ${listOf(orphaned.sort())}. ` +
            "Keep `deleted_field`. Or first turn `history` on, and `foreign_keys` off, in a release of its own. Nothing was changed.",
        );
      }
    }
  }
}

/**
 * Refuses to remove generated rows that facts refer to. It also refuses a new REQUIRED column while the dimension has
 * rows that were added by hand, since seeding would never replace their stopgap value.
 */
export async function checkGeneratedRows(client: BigQueryClient, plan: Plan): Promise<void> {
  for (const { work } of plan.migrated) {
    const [model, previous] = [work.wanted.model, work.previous?.model];
    if (!isSeeded(model)) continue;
    const kept = generatedKeys(model);
    const earlier = previous && isSeeded(previous) ? generatedKeys(previous) : new Set<string>();

    const losesRows = [...earlier].some((key) => !kept.has(key));
    for (const fact of losesRows ? plan.tables : []) {
      for (const { name } of fact.wanted.model.fields.filter(({ references }) => references === model.table)) {
        const orphaned = (await storedValues(client, fact, name)).filter((key) => earlier.has(key) && !kept.has(key));
        if (orphaned.length === 0) continue;
        throw new RefusedError(
          `${fact.wanted.model.table}.${name} refers to rows of ${model.table} that would be removed: ${listOf(orphaned.sort())}. ` +
            "Keep generating them, or delete those facts first. Nothing was changed.",
        );
      }
    }

    const stopgaps = stopgapColumns(work, model);
    const byHand =
      stopgaps.length > 0
        ? (await storedValues(client, work, model.keyField)).filter((key) => !kept.has(key) && !earlier.has(key))
        : [];
    if (byHand.length > 0) {
      throw new RefusedError(
        `${model.table} has rows that were added by hand (${listOf(byHand.sort())}), and they have no value for ${listOf(stopgaps)}. ` +
          "Add `backfill: <value>` for them, or make the column NULLABLE. Nothing was changed.",
      );
    }
  }
}

function stopgapColumns({ bigquery: { final } }: TableWork, { fields }: GeneratedDimension): string[] {
  const filled = new Set(final?.columns.filter(({ fill }) => fill !== undefined).map(({ field }) => field.name));
  return fields.filter(({ name, backfill }) => filled.has(name) && backfill === undefined).map(({ name }) => name);
}

/**
 * Gives the distinct values, in the final and the staging table, of the column that will be called `name`. If the query
 * `among` is given, only the values that it returns count.
 */
async function storedValues(
  client: BigQueryClient,
  { bigquery }: TableWork,
  name: string,
  among?: string,
): Promise<string[]> {
  const columns = valuesOf(bigquery).flatMap((table) => {
    const from = table.columns.find(({ field }) => field.name === name)?.from;
    return from ? [[table.live, from.name] as const] : [];
  });
  if (columns.length === 0) return [];
  const values = distinctValues(columns);
  return (await client.query(among ? `SELECT value FROM (${values}) WHERE value IN (${among})` : values)).map(
    ({ value }) => String(value),
  );
}
