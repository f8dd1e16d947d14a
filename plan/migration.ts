/** Plans a whole migration, from its first backup to its last step, in the form that the journal stores. */
import { createBackup, dropForeignKeys } from "../sql/bigquery/ddl.ts";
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

/** One entry of schema.yaml and its tables. The BigQuery tables have no `fields`, which keeps the journal small. */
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

/** The facts that depend on when a migration is planned. The caller supplies them, so that planning stays pure. */
export interface MigrationStamp {
  /** The time in UTC, such as `20270114_093000`. It is the id of the migration and of its backup. */
  readonly id: string;
  /** When the backup expires, in ISO form. */
  readonly expires: string;
  /** The ledgers of loads that exist. They are backed up too, since they say which files the tables hold. */
  readonly ledgers: TableSet;
}

export interface Migration extends MigrationStamp {
  readonly command: "migrate" | "restore";
  readonly summary: readonly string[];
  /** For a restore, this is the id of the backup that it brings back. */
  readonly restores?: string;
  /** The guard's record of what is deployed, before the migration and after it. */
  readonly before: string;
  readonly after: string;
  readonly entries: readonly {
    readonly before?: EntryTableNames;
    readonly after?: EntryTableNames;
    readonly isRemade?: boolean;
  }[];
  /** The tables outside `entries` whose only change is that a foreign key is dropped. */
  readonly referrers: readonly TableRef[];
  /**
   * This is set on a restore that undoes an unfinished migration. Its own backup holds half-changed tables, which can
   * be queried but not restored.
   */
  readonly isOfHalfChanged?: boolean;
  /**
   * The steps that take the backup, under the key that the journal stores. A restore also copies its tables out of the
   * older backup here. They run before `steps`, and change no table that is in use.
   */
  readonly snapshots: readonly MigrationStep[];
  readonly steps: readonly MigrationStep[];
}

/** Lists the tables whose entries in Pulumi's state must be read from BigQuery again once the migration has run. */
export const tablesToRead = ({ entries, referrers }: Migration): TableRef[] => [
  ...entries.flatMap(({ after }) => after?.bigquery ?? []),
  ...referrers,
];

export function backupSteps({ id, expires, ledgers }: MigrationStamp, sets: readonly TableSet[]): MigrationStep[] {
  const all = [...sets, ledgers];
  return [
    ...all
      .flatMap(({ bigquery }) => bigquery)
      .map((table) => inBigQuery(`Snapshot ${pathOf(table)}`, createBackup(backupOf(id, table), table, expires))),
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

/** Lists the entry's live tables that no foreign key may lead to or from while `work` is done. */
function tablesToUnlink(work: TableWork): BigQueryTable[] {
  return partsOf(work.bigquery).flatMap(([part, { live, wanted, renames, dropped, setsExpiry }]) => {
    const keys = [...live.primaryKey, ...live.foreignKeys.map(({ column }) => column)];
    const touchesKey = keys.some((name) => dropped.includes(name) || renames.some(([old]) => old === name));
    // A foreign key to a dimension that loses rows would be false until the next deploy checks it.
    const losesRows = part === "final" && live.role === "dimension" && (setsExpiry || work.deletes?.removesFlagged);
    return touchesKey || losesRows || isRebuilt(work, part) || live.table !== wanted.table ? [live] : [];
  });
}

/**
 * Drops the foreign keys that lead to or from the `changing` tables, because BigQuery alters neither end of one. The
 * next `pulumi up` declares them again.
 */
export function liftForeignKeys(
  found: LiveLayout,
  changing: readonly TableRef[],
): { steps: MigrationStep[]; referrers: TableRef[] } {
  const paths = new Set(changing.map(pathOf));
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
  stamp: MigrationStamp,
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
  const changing = [
    ...plan.migrated.flatMap(({ work }) => tablesToUnlink(work)),
    ...[...plan.dropped, ...plan.unused].flatMap(({ bigquery }) => bigquery),
  ];
  const foreignKeys = liftForeignKeys(found, changing);
  return {
    ...stamp,
    command: "migrate",
    summary: plan.changes.filter(needsMigrate).map(({ table, summary }) => `${table}: ${summary}`),
    before: writeRecord(previous),
    after: writeRecord(wanted),
    entries,
    referrers: foreignKeys.referrers,
    snapshots: backupSteps(
      stamp,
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
