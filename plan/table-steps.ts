/** Turns what the comparison found into the steps that `migrate` runs. */
import { isSeeded, stagedKindOf } from "../model/traits.ts";
import * as ddl from "../sql/bigquery/ddl.ts";
import { AND_NO_VERSION, copyCurrentRows } from "../sql/bigquery/history.ts";
import { selectReshaped } from "../sql/bigquery/reshape.ts";
import type { BigQueryTable } from "../sql/bigquery/tables.ts";
import { identifier } from "../sql/mysql/quote.ts";
import { pathOf } from "../sql/names.ts";
import type { BigQueryWork } from "./bigquery.ts";
import { afterReshaping, beforeReshaping } from "./tombstone-steps.ts";
import { asideOf, type LedgerKey, type MigrationStep } from "./step.ts";
import type { TableWork } from "./compare-table.ts";
import type { ListedTables } from "./match-tables.ts";
import { byPart, type Part, PARTS, partsOf } from "./parts.ts";

/** Every table finishes one phase before any table enters the next, so that two tables can swap their names. */
export const PHASES = ["reshape", "vacate", "rename", "fill"] as const;

export type PhasedSteps = Readonly<Record<(typeof PHASES)[number], readonly MigrationStep[]>>;

export const inBigQuery = (summary: string, sql: string): MigrationStep => ({ kind: "bigquery", summary, sql });

export const dropInMySql = (table: string): MigrationStep => ({
  kind: "mysql",
  summary: `Drop the MySQL table ${table}`,
  sql: `DROP TABLE IF EXISTS ${identifier(table)}`,
});

/** The temporary name of a table whose new name still belongs to another table. */
const waitingName = (position: number, part: Part): string => `_starform_moving_${position}_${PARTS.indexOf(part)}`;

/** If the entry's new name is still taken, `waitsAt` is a number that no other entry has, for its temporary names. */
export function tableSteps(work: TableWork, waitsAt?: number): PhasedSteps {
  const { live, wanted } = work;
  const { model } = wanted;
  const isRenamed = live.name !== model.table;
  const steps = {
    reshape: beforeReshaping(work),
    vacate: [] as MigrationStep[],
    rename: [] as MigrationStep[],
    fill: [] as MigrationStep[],
  };
  const move = (part: Part, from: string, to: string, step: (from: string, to: string) => MigrationStep): void => {
    if (from === to) return;
    const between = waitsAt === undefined ? from : waitingName(waitsAt, part);
    if (between !== from) steps.vacate.push(step(from, between));
    steps.rename.push(step(between, to));
  };

  for (const [part, table] of partsOf(work.bigquery)) {
    const rebuild = isRebuilt(work, part);
    const { live: from, wanted: to } = table;
    const touchesKey = [...table.renames.map(([old]) => old), ...table.dropped].some((name) =>
      from.primaryKey.includes(name),
    );
    // BigQuery renames no table that has a primary key, and no column of one. `pulumi up` declares it again.
    if (from.primaryKey.length > 0 && (rebuild || isRenamed || touchesKey)) {
      steps.reshape.push(inBigQuery(`Lift the primary key of ${pathOf(from)}`, ddl.dropPrimaryKey(from)));
    }
    const dropsVersions = part === "staging" && work.history === "off";
    steps.reshape.push(...(rebuild ? rebuildSteps(table, dropsVersions) : inPlaceSteps(table)));
    move(part, from.table, to.table, (old, name) =>
      inBigQuery(
        `Rename ${from.dataset}.${old} to ${name}`,
        ddl.renameTable({ dataset: from.dataset, table: old }, name),
      ),
    );
  }

  for (const [part, table] of partsOf(work.mysql)) {
    const { live: from, wanted: to, reshape } = table;
    if (reshape)
      steps.reshape.push({
        kind: "alter-mysql",
        summary: `Alter the MySQL table ${from.table}`,
        table: from.table,
        reshape,
      });
    if (reshape || isSeeded(model)) {
      steps.reshape.push({
        kind: "settle-mysql",
        summary: `Finish the MySQL table ${from.table}`,
        table: { ...to, table: from.table },
      });
    }
    move(part, from.table, to.table, (old, name) => ({
      kind: "rename-mysql",
      summary: `Rename the MySQL table ${old} to ${name}`,
      from: old,
      to: name,
    }));
  }

  if (!isSeeded(model)) {
    const { kind } = model;
    move("final", live.name, model.table, (table, to) => ({
      kind: "rename-loads",
      summary: `File the loads of ${table} under ${to}`,
      from: { kind, table },
      to,
    }));
  }
  steps.fill.push(...afterReshaping(work), ...fillSteps(work));
  return steps;
}

/**
 * Whether the table is copied to a new one, instead of altered in place. A generated dimension always is, because
 * seeding needs all its new columns at once. Staging is when `history` changes, because it is partitioned only under
 * history.
 */
export const isRebuilt = ({ bigquery, wanted, history }: TableWork, part: Part): boolean =>
  bigquery[part]?.rebuild === true || isSeeded(wanted.model) || (part === "staging" && history !== undefined);

function rebuildSteps({ live, wanted, columns }: BigQueryWork, dropsVersions: boolean): MigrationStep[] {
  const fields = columns.map(({ field }) => field);
  const table: BigQueryTable = {
    ...wanted,
    table: live.table,
    fields,
    labels: { ...live.labels, ...wanted.labels },
    primaryKey: [],
    foreignKeys: [],
  };
  const select = (from: BigQueryTable): string => selectReshaped(from, columns) + (dropsVersions ? AND_NO_VERSION : "");
  const path = pathOf(live);
  return [
    {
      kind: "rebuild",
      summary: `Copy ${path} to its new shape, check the copy, and swap it in`,
      // Until the copy is checked, none of its rows may expire and all must be readable.
      table: {
        ...table,
        requirePartitionFilter: false,
        timePartitioning: table.timePartitioning && { ...table.timePartitioning, expirationMs: undefined },
      },
      columns: live.fields.map(({ name }) => name),
      select: select(live),
      selectAside: select({ ...live, ...asideOf(live) }),
    },
    ...partitionOptionSteps(table),
    inBigQuery(`Drop the old ${path}`, ddl.dropTable(asideOf(live))),
  ];
}

export function partitionOptionSteps(table: BigQueryTable): MigrationStep[] {
  const hasOptions = table.requirePartitionFilter || ddl.expiryDays(table) !== undefined;
  return hasOptions
    ? [inBigQuery(`Set the partition options of ${pathOf(table)}`, ddl.setPartitionOptions(table))]
    : [];
}

function inPlaceSteps({ live, wanted, renames, dropped, setsExpiry }: BigQueryWork): MigrationStep[] {
  const path = pathOf(live);
  const expiring = { ...live, timePartitioning: wanted.timePartitioning };
  return [
    ...(renames.length > 0 ? [inBigQuery(`Rename columns of ${path}`, ddl.renameColumns(live, renames))] : []),
    ...(dropped.length > 0 ? [inBigQuery(`Drop columns of ${path}`, ddl.dropColumns(live, dropped))] : []),
    ...(setsExpiry ? [inBigQuery(`Set the partition expiry of ${path}`, ddl.setPartitionOptions(expiring))] : []),
  ];
}

function fillSteps(work: TableWork): MigrationStep[] {
  const { model } = work.wanted;
  const { final, staging } = work.bigquery;
  if (isSeeded(model)) {
    const previous = work.previous && isSeeded(work.previous.model) ? work.previous.model : undefined;
    const bigquery = final && { dataset: final.wanted.dataset, table: final.wanted.table };
    return [
      {
        kind: "reseed",
        summary: `Seed ${model.table} again`,
        previous,
        dimension: model,
        bigquery,
        mysql: work.mysql.final?.wanted.table,
      },
    ];
  }
  if (work.history !== "on" || !final || !staging) return [];
  const rebuilt = isRebuilt(work, "final");
  const staged = new Set(staging.wanted.fields.map(({ name }) => name));
  const columns = final.columns
    .filter(({ field, from }) => staged.has(field.name) && (rebuilt || from))
    .map(({ field }) => field.name);
  const source = {
    ...final.wanted,
    requirePartitionFilter: (rebuilt ? final.wanted : final.live).requirePartitionFilter,
  };
  return [
    inBigQuery(
      `Copy the current rows of ${model.table} into its history`,
      copyCurrentRows(source, staging.wanted, columns, model),
    ),
  ];
}

export function dropSteps({ name, bigquery, mysql }: ListedTables): MigrationStep[] {
  return [
    ...bigquery.map((table) => inBigQuery(`Drop ${pathOf(table)}`, ddl.dropTable(table))),
    ...mysql.map(({ table }) => dropInMySql(table)),
    forgetLoadsStep(name, byPart(bigquery).final),
  ];
}

/** The role of the entry's final table says which ledger has its loads. */
export function forgetLoadsStep(name: string, final: BigQueryTable | undefined): MigrationStep {
  const of: LedgerKey = { kind: stagedKindOf(final?.role), table: name };
  return { kind: "forget-loads", summary: `Forget the loads of ${name}`, of };
}
