/** A migration from first snapshot to last step, as the journal keeps it. */
import { createSnapshot, dropForeignKeys } from "../sql/bigquery/ddl.ts";
import type { TableRef } from "../sql/bigquery/quote.ts";
import type { BigQueryTable } from "../sql/bigquery/tables.ts";
import { mysqlBackupOf, pathOf, backupOf } from "../sql/names.ts";
import { needsMigrate } from "./change.ts";
import type { Plan } from "./make-plan.ts";
import type { LiveLayout, Layout } from "./layout.ts";
import { writeRecord } from "./record.ts";
import { dropAsideSteps, vacateSteps } from "./remake.ts";
import type { MigrationStep } from "./step.ts";
import { dropSteps, inBigQuery, isRebuilt, PHASES } from "./table-steps.ts";
import type { TableWork } from "./compare-table.ts";
import { listed, type ListedTables } from "./match-tables.ts";
import { partsOf, valuesOf } from "./parts.ts";

/** One entry of schema.yaml and its tables. Their columns are left out. */
export interface EntryTableNames {
  readonly name: string;
  readonly bigquery: readonly BigQueryTable[];
  readonly mysql: readonly string[];
}

/** Tables of any kind in the two SQL stores. */
export interface TableSet {
  readonly bigquery: readonly TableRef[];
  readonly mysql: readonly string[];
}

/** What the caller knows of the moment. */
export interface MigrationStamp {
  /** The time in UTC, such as `20270114_093000`. It names the snapshot too. */
  readonly id: string;
  /** When the snapshots expire, in ISO form. */
  readonly expires: string;
  /** The ledgers of loads that exist. They are saved too, since they say which files the tables hold. */
  readonly ledgers: TableSet;
}

export interface Migration extends MigrationStamp {
  readonly command: "migrate" | "restore";
  readonly summary: readonly string[];
  /** For a restore, the id of the snapshot that it brings back. */
  readonly restores?: string;
  /** The records of what was deployed, before and after. */
  readonly before: string;
  readonly after: string;
  readonly entries: readonly {
    readonly before?: EntryTableNames;
    readonly after?: EntryTableNames;
    readonly isRemade?: boolean;
  }[];
  /** Other tables, which only lose a foreign key. */
  readonly referrers: readonly TableRef[];
  /** Its snapshots show an unfinished migration, so they can be read but not brought back. */
  readonly isOfHalfChanged?: boolean;
  /** These come first, and change no table that is in use. */
  readonly snapshots: readonly MigrationStep[];
  readonly steps: readonly MigrationStep[];
}

/** The tables whose entries in Pulumi's state must be read afresh once it has run. */
export const tablesToRead = ({ entries, referrers }: Migration): TableRef[] => [
  ...entries.flatMap(({ after }) => after?.bigquery ?? []),
  ...referrers,
];

export function backupSteps({ id, expires, ledgers }: MigrationStamp, sets: readonly TableSet[]): MigrationStep[] {
  const all = [...sets, ledgers];
  return [
    ...all
      .flatMap(({ bigquery }) => bigquery)
      .map((table) => inBigQuery(`Snapshot ${pathOf(table)}`, createSnapshot(backupOf(id, table), table, expires))),
    ...all
      .flatMap(({ mysql }) => mysql)
      .map((table): MigrationStep => ({
        kind: "copy-mysql",
        summary: `Snapshot the MySQL table ${table}`,
        from: table,
        to: mysqlBackupOf(id, table),
      })),
  ];
}

function namesOf({ name, bigquery, mysql }: ListedTables): EntryTableNames {
  return {
    name,
    bigquery: bigquery.map((table) => ({ ...table, fields: [] })),
    mysql: mysql.map(({ table }) => table),
  };
}

/** The entry's live tables that must be free of foreign keys while `work` is done. */
function tablesToUnlink(work: TableWork): BigQueryTable[] {
  return partsOf(work.bigquery).flatMap(([part, { live, wanted, renames, dropped, setsExpiry }]) => {
    const keys = [...live.primaryKey, ...live.foreignKeys.map(({ column }) => column)];
    const touchesKey = keys.some((name) => dropped.includes(name) || renames.some(([old]) => old === name));
    // A foreign key to a dimension that loses rows would be false until the next deploy checks it.
    const losesRows = part === "final" && live.role === "dimension" && (setsExpiry || work.deletes?.removesFlagged);
    return touchesKey || losesRows || isRebuilt(work, part) || live.table !== wanted.table ? [live] : [];
  });
}

/** BigQuery changes neither end of a foreign key, so those at `unsettled` tables are lifted. `pulumi up` declares them again. */
export function liftForeignKeys(
  found: LiveLayout,
  unsettled: readonly TableRef[],
): { steps: MigrationStep[]; referrers: TableRef[] } {
  const paths = new Set(unsettled.map(pathOf));
  const lifted = found.bigquery
    .map((table) => ({
      table,
      keys: table.foreignKeys.filter(({ references }) => paths.has(pathOf(table)) || paths.has(pathOf(references))),
    }))
    .filter(({ keys }) => keys.length > 0);
  return {
    steps: lifted.map(({ table, keys }) =>
      inBigQuery(
        `Lift foreign keys of ${pathOf(table)}`,
        dropForeignKeys(
          table,
          keys.map(({ name }) => name),
        ),
      ),
    ),
    referrers: lifted
      .filter(({ table }) => !paths.has(pathOf(table)))
      .map(({ table: { dataset, table } }) => ({ dataset, table })),
  };
}

export function planMigration(
  plan: Plan,
  found: LiveLayout,
  previous: Layout,
  wanted: Layout,
  occasion: MigrationStamp,
): Migration {
  const entries = [
    ...plan.migrated.map(({ work }) => ({
      before: namesOf(listed(work.live)),
      after: namesOf({
        name: work.wanted.model.table,
        bigquery: work.remade?.bigquery ?? valuesOf(work.bigquery).map(({ wanted }) => wanted),
        mysql: work.remade?.mysql ?? valuesOf(work.mysql).map(({ wanted }) => wanted),
      }),
      ...(work.remade && { isRemade: true }),
    })),
    ...plan.dropped.map((tables) => ({ before: namesOf(tables) })),
  ];
  const unsettled = [
    ...plan.migrated.flatMap(({ work }) => tablesToUnlink(work)),
    ...[...plan.dropped, ...plan.unused].flatMap(({ bigquery }) => bigquery),
  ];
  const foreignKeys = liftForeignKeys(found, unsettled);
  return {
    ...occasion,
    command: "migrate",
    summary: plan.changes.filter(needsMigrate).map(({ table, summary }) => `${table}: ${summary}`),
    before: writeRecord(previous),
    after: writeRecord(wanted),
    entries,
    referrers: foreignKeys.referrers,
    snapshots: backupSteps(
      occasion,
      entries.map(({ before }) => before),
    ),
    steps: [
      ...foreignKeys.steps,
      ...vacateSteps(plan.unused),
      ...PHASES.flatMap((phase) => plan.migrated.flatMap(({ steps }) => steps[phase])),
      ...plan.dropped.flatMap(dropSteps),
      ...plan.unused.flatMap(dropAsideSteps),
    ],
  };
}
