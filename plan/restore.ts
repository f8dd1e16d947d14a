/**
 * Plans how to restore the backup of an earlier migration. A restore is itself a migration, so it can be undone too.
 */
import { RefusedError } from "../model/errors.ts";
import { entriesOf, tablesOf } from "../model/tables.ts";
import { traitsOf } from "../model/traits.ts";
import type { Model } from "../model/types.ts";
import {
  copyBackup,
  dropForeignKeys,
  dropPrimaryKey,
  dropTable,
  keepForEver,
  renameTable,
} from "../sql/bigquery/ddl.ts";
import { rewindLedger } from "../sql/bigquery/ledger.ts";
import type { TableRef } from "../sql/bigquery/quote.ts";
import type { BigQueryTable } from "../sql/bigquery/tables.ts";
import { mysqlBackupOf, pathOf, backupOf } from "../sql/names.ts";
import * as mysql from "../sql/mysql/quote.ts";
import { zonedKeys, zoneOf } from "./key-meaning.ts";
import type { LiveLayout, Layout, PlannedTables, TableWithRole } from "./layout.ts";
import {
  liftForeignKeys,
  type Migration,
  type MigrationStamp,
  type EntryTableNames,
  backupSteps,
  type TableSet,
} from "./migration.ts";
import { nextLayout, readRecord, writeRecord } from "./record.ts";
import type { MigrationStep } from "./step.ts";
import { dropInMySql, inBigQuery, partitionOptionSteps } from "./table-steps.ts";

export interface WarehouseNow {
  readonly found: LiveLayout;
  readonly deployed: Layout;
  /** The migrations that ran after the one whose backup is restored, oldest first. */
  readonly later: readonly Migration[];
  /** The temporary tables that an unfinished migration has left behind. */
  readonly scratch: TableSet;
}

export function planRestore(
  target: Migration,
  { found, deployed, later, scratch }: WarehouseNow,
  stamp: MigrationStamp,
): Migration {
  const isUnfinished = found.unfinished === target.id;
  const liveBigQuery = new Map(found.bigquery.map((table) => [pathOf(table), { ...table, fields: [] }]));
  const liveMySql = new Set(found.mysql?.map(({ table }) => table));
  const existing = (places: EntryTableNames): EntryTableNames => ({
    name: places.name,
    bigquery: places.bigquery.flatMap((table) => liveBigQuery.get(pathOf(table)) ?? []),
    mysql: places.mysql.filter((table) => liveMySql.has(table)),
  });

  const entries = target.entries.map(({ before, after }) => {
    const now = follow(before?.name, after, later);
    return { before: now && existing(now), after: before && { ...before, mysql: found.mysql ? before.mysql : [] } };
  });
  const [current, restored] = [
    entries.flatMap(({ before }) => before ?? []),
    entries.flatMap(({ after }) => after ?? []),
  ];
  if (!isUnfinished) refuseToOverwrite(restored.map(existing), current);
  const replaced = union([...current, ...restored.map(existing), scratch]);

  const foreignKeys = liftForeignKeys(found, replaced.bigquery);
  const returning = restored.flatMap(({ bigquery }) => bigquery);
  const names = { now: [...current, ...restored].map(({ name }) => name), then: restored.map(({ name }) => name) };
  return {
    ...stamp,
    command: "restore",
    restores: target.id,
    summary: [`Back to the snapshot ${target.id}`],
    before: writeRecord(deployed),
    after: writeRecord(restoredLayout(deployed, readRecord(target.before), names)),
    entries,
    referrers: foreignKeys.referrers,
    ...(isUnfinished && { isOfHalfChanged: true }),
    snapshots: [...backupSteps(stamp, [replaced]), ...returning.flatMap((table) => copyBackSteps(target.id, table))],
    steps: [
      ...foreignKeys.steps,
      ...replaced.bigquery.map((table) => inBigQuery(`Drop ${pathOf(table)}`, dropTable(table))),
      ...returning.flatMap((table) => swapInSteps(target.id, table)),
      ...replaced.mysql.map(dropInMySql),
      ...restored.flatMap((places) =>
        places.mysql.map((table): MigrationStep => ({
          kind: "copy-mysql",
          summary: `Bring back the MySQL table ${table}`,
          from: mysqlBackupOf(target.id, table),
          to: table,
        })),
      ),
      ...ledgerSteps(target, stamp.ledgers, names),
    ],
  };
}

/**
 * Follows an entry through the `later` migrations, which may have renamed, dropped or restored it, and gives its tables
 * now. `places` is where the first migration left them, and is absent if that one dropped the entry called `name`.
 */
function follow(
  name: string | undefined,
  places: EntryTableNames | undefined,
  later: readonly Migration[],
): EntryTableNames | undefined {
  for (const { entries } of later) {
    name = places?.name ?? name;
    const entry = entries.find(({ before, after }) =>
      places ? before?.name === name : !before && after?.name === name,
    );
    if (entry) places = entry.after;
  }
  return places;
}

function union(sets: readonly TableSet[]): TableSet {
  const tables = sets.flatMap((set) => set.bigquery).map(({ dataset, table }) => ({ dataset, table }));
  return {
    bigquery: [...new Map(tables.map((table) => [pathOf(table), table])).values()],
    mysql: [...new Set(sets.flatMap((set) => set.mysql))],
  };
}

function refuseToOverwrite(inTheWay: readonly EntryTableNames[], current: readonly EntryTableNames[]): void {
  const pathsOf = (sets: readonly TableSet[]): string[] =>
    sets.flatMap((set) => [...set.bigquery.map(pathOf), ...set.mysql]);
  const ours = new Set(pathsOf(current));
  const others = pathsOf(inTheWay).filter((path) => !ours.has(path));
  if (others.length === 0) return;
  throw new RefusedError(
    `The snapshot cannot be brought back, because another table now has the name of ${others.join(", ")}. ` +
      "Rename or drop that table first, or query the snapshot where it is.",
  );
}

/** The copy is named as if it belonged to the backup, so that an abandoned copy is dropped when the backup is. */
const copyBackOf = (id: string, { dataset, table }: TableRef): TableRef =>
  backupOf(id, { dataset, table: `_starform_back_${table}` });

/**
 * Copies a table out of the backup, which is done for every table before any is dropped. The copy inherits the backup's
 * expiry, which must be cleared. Its keys are dropped because BigQuery renames no table that has any; the next `pulumi
 * up` declares them again.
 */
function copyBackSteps(id: string, table: BigQueryTable): MigrationStep[] {
  const copy = copyBackOf(id, table);
  const foreignKeys = table.foreignKeys.map(({ name }) => name);
  const settings = [
    keepForEver(copy),
    ...(foreignKeys.length > 0 ? [dropForeignKeys(copy, foreignKeys)] : []),
    ...(table.primaryKey.length > 0 ? [dropPrimaryKey(copy)] : []),
  ];
  return [
    inBigQuery(`Copy ${pathOf(table)} out of the snapshot`, copyBackup(copy, backupOf(id, table))),
    inBigQuery(`Lift the expiry and any keys of the copy of ${pathOf(table)}`, settings.join(";\n")),
  ];
}

/** Gives the copy the table's name. A backup keeps no partition expiry, so that is set again. */
const swapInSteps = (id: string, table: BigQueryTable): MigrationStep[] => [
  inBigQuery(`Bring back ${pathOf(table)}`, renameTable(copyBackOf(id, table), table.table)),
  ...partitionOptionSteps(table),
];

/** The names of the entries that a restore touches: those that it replaces `now`, and those that the backup had `then`. */
interface RestoredNames {
  readonly now: readonly string[];
  readonly then: readonly string[];
}

/**
 * Rewinds the ledgers with the rows. A file that was loaded after the backup can then be loaded again, and one from
 * before it still counts as loaded.
 */
function ledgerSteps(target: Migration, ledgers: TableSet, { now, then }: RestoredNames): MigrationStep[] {
  const among = (names: readonly string[]): string =>
    `WHERE table_name IN (${["", ...names].map(mysql.stringLiteral).join(", ")})`;
  const summary = "Rewind the ledger of loads";
  return [
    ...ledgers.bigquery.map((ledger) => {
      const wasSaved = target.ledgers.bigquery.some(({ dataset }) => dataset === ledger.dataset);
      const saved = wasSaved ? backupOf(target.id, ledger) : undefined;
      return inBigQuery(`${summary} in ${ledger.dataset}`, rewindLedger(ledger, saved, now, then));
    }),
    ...ledgers.mysql.flatMap((ledger) => {
      const [name, saved] = [mysql.identifier(ledger), mysql.identifier(mysqlBackupOf(target.id, ledger))];
      const refill =
        target.ledgers.mysql.length > 0 ? [`INSERT IGNORE INTO ${name} SELECT * FROM ${saved} ${among(then)}`] : [];
      return [`DELETE FROM ${name} ${among(now)}`, ...refill].map((sql): MigrationStep => ({
        kind: "mysql",
        summary: `${summary} in MySQL`,
        sql,
      }));
    }),
  ];
}

/**
 * Gives the schema's time zone after the restore. Day and Time keys were made in the zone of their time, so restored
 * tables that have them bring the earlier zone back. That is refused if tables that stay have keys from the present
 * zone.
 */
function restoredZone(deployed: Model, earlier: Model, { now, then }: RestoredNames): Model["timeZone"] {
  const zoned = (model: Model): string[] =>
    tablesOf(model).flatMap((table) => (zonedKeys(model, table).length > 0 ? table.table : []));
  const returning = zoned(earlier).filter((table) => then.includes(table));
  if (zoneOf(deployed) === zoneOf(earlier) || returning.length === 0) return deployed.timeZone;
  const staying = zoned(deployed).filter((table) => !now.includes(table));
  if (staying.length === 0) return earlier.timeZone;
  throw new RefusedError(
    `The snapshot cannot be brought back: the days of ${returning.join(", ")} start in ${zoneOf(earlier)}, and those of ` +
      `${staying.join(", ")} in ${zoneOf(deployed)}. Query the snapshot where it is.`,
  );
}

/** What is deployed now, with the restored entries as they were deployed then. */
function restoredLayout(deployed: Layout, earlier: Layout, { now, then }: RestoredNames): Layout {
  const pick = <T>(current: readonly T[], old: readonly T[], nameOf: (item: T) => string): T[] => [
    ...current.filter((item) => !now.includes(nameOf(item))),
    ...old.filter((item) => then.includes(nameOf(item))),
  ];
  const [current, old] = [entriesOf(deployed.model), entriesOf(earlier.model)];
  const entries = pick(current, old, ({ table }) => table);
  const lists = [...new Set([...current, ...old].map((entry) => traitsOf(entry).list))];
  const model: Model = {
    ...deployed.model,
    timeZone: restoredZone(deployed.model, earlier.model, { now, then }),
    ...Object.fromEntries(lists.map((list) => [list, entries.filter((entry) => traitsOf(entry).list === list)])),
  };
  const tables = (ofNow: PlannedTables, ofThen: PlannedTables): PlannedTables => {
    const entryOf = ({ of }: TableWithRole): string => of;
    const bigquery = pick(ofNow.bigquery, ofThen.bigquery, entryOf);
    const paths = new Set(bigquery.map(pathOf));
    return {
      bigquery: bigquery.map((table) => ({
        ...table,
        foreignKeys: table.foreignKeys.filter(({ references }) => paths.has(pathOf(references))),
      })),
      ...(ofNow.mysql && { mysql: pick(ofNow.mysql, ofThen.mysql ?? [], entryOf) }),
    };
  };
  return {
    ...nextLayout(deployed, model),
    ...tables(deployed, earlier),
    derived: tables(deployed.derived, earlier.derived),
  };
}
