/**
 * A change that would be refused is allowed on a table that has never held a row: the table is dropped and created
 * again.
 */
import { createHash } from "node:crypto";
import { traitsOf } from "../model/traits.ts";
import { dropTable } from "../sql/bigquery/ddl.ts";
import { type Datasets, pathOf } from "../sql/names.ts";
import { type Change, isRefused, whileUnused } from "./change.ts";
import type { TableWork } from "./compare-table.ts";
import type { TableContents } from "./contents.ts";
import type { EntryTables } from "./layout.ts";
import { byPart, partsOf } from "./parts.ts";
import { asideOf, type MigrationStep } from "./step.ts";
import { dropInMySql, forgetLoadsStep, inBigQuery, type PhasedSteps } from "./table-steps.ts";

/**
 * Whether the change is also refused for the sake of Datastore's entities, which hold the ids and the key, and which no
 * migration rewrites.
 */
export const concernsEntities = (change: Change): boolean => isRefused(change) && ["key", "keys"].includes(change.kind);

/**
 * If `work` has refused changes and the table has never held a row, gives the work of remaking it. Otherwise gives
 * `work`.
 */
export function remadeIfUnused(work: TableWork, contents: TableContents | undefined, deployed?: Datasets): TableWork {
  const refused = work.changes.filter(isRefused);
  const isPossible =
    contents?.neverHeldRows === true &&
    !refused.some((change) => change.kind === "move-table" || (concernsEntities(change) && contents.hasEntities));
  if (refused.length === 0 || !isPossible) return work;

  const reason = `${work.live.name} has never held a row, so it is made anew.`;
  const changes = work.changes
    .filter((change) => change.class !== "drift")
    .map((change): Change => ({ ...change, ...whileUnused(change, reason), statements: [] }));
  const { wanted, previous, live } = work;
  // If the entry moves to a dataset that the stack does not have yet, the next deploy creates the dataset and its
  // tables.
  const hasDataset = deployed?.[traitsOf(wanted.model).list] !== undefined;
  const remade = { ...wanted, bigquery: hasDataset ? wanted.bigquery : [] };
  return { wanted, previous, live, bigquery: {}, mysql: {}, changes, remade };
}

/**
 * The name under which a MySQL table is set aside. It is a hash, because the table's own name may leave no room for a
 * prefix.
 */
export const mysqlAsideOf = (table: string): string =>
  `_starform_old_${createHash("sha256").update(table).digest("hex").slice(0, 16)}`;

/**
 * Sets all the unused tables aside in one step, so that a row which has arrived in any of them stops the migration
 * before a table is lost.
 */
export function vacateSteps(unused: readonly EntryTables[]): MigrationStep[] {
  if (unused.length === 0) return [];
  const entries = unused.map(({ model, bigquery, mysql }) => ({
    name: model.table,
    bigquery: bigquery.map(({ dataset, table }) => ({ dataset, table })),
    mysql: mysql.map(({ table }) => table),
  }));
  const summary = `Set ${entries.map(({ name }) => name).join(", ")} aside, and check that no row has arrived`;
  return [{ kind: "vacate", summary, entries }];
}

/**
 * Creates the new tables, once `vacateSteps` has set the old ones aside. That happens in the last phase, since another
 * table may have one of their names until then. The next `pulumi up` declares their foreign keys.
 */
export function remakeSteps({ remade, previous: deployed, live }: TableWork): PhasedSteps | undefined {
  if (!remade || !deployed) return undefined;
  const fill = [
    ...partsOf(byPart(remade.bigquery)).map(([part, table]): MigrationStep => {
      const old = byPart(deployed.bigquery)[part];
      const summary = `Create ${pathOf(table)}`;
      return { kind: "create-bigquery", summary, table: { ...table, foreignKeys: [] }, like: old && asideOf(old) };
    }),
    ...remade.mysql.map((table): MigrationStep => ({
      kind: "create-mysql",
      summary: `Create the MySQL table ${table.table}`,
      table,
    })),
  ];
  return { reshape: [forgetLoadsStep(live.name, live.bigquery.final)], vacate: [], rename: [], fill };
}

export const dropAsideSteps = ({ bigquery, mysql }: EntryTables): MigrationStep[] => [
  ...bigquery.map((table) => inBigQuery(`Drop the old ${pathOf(table)}`, dropTable(asideOf(table)))),
  ...mysql.map(({ table }) => ({ ...dropInMySql(mysqlAsideOf(table)), summary: `Drop the old MySQL table ${table}` })),
];
