/** A table that has never held a row is made anew, whatever the change. */
import { createHash } from "node:crypto";
import { traitsOf } from "../model/traits.ts";
import { dropTable } from "../sql/bigquery/ddl.ts";
import { type Datasets, pathOf } from "../sql/names.ts";
import { type Change, isRefused, whileUnused } from "./change.ts";
import type { TableWork } from "./compare-table.ts";
import type { Contents } from "./contents.ts";
import type { EntryTables } from "./layout.ts";
import { byPart, partsOf } from "./parts.ts";
import { asideOf, type MigrationStep } from "./step.ts";
import { dropInMySql, forgetLoadsStep, inBigQuery, type PhasedSteps } from "./table-steps.ts";

/** Entities are never moved, and hold the ids and the key. */
export const concernsEntities = (change: Change): boolean => isRefused(change) && ["key", "keys"].includes(change.kind);

/** `work`, or else what takes its place if only the table's rows could have stood in its way. */
export function remadeIfUnused(work: TableWork, contents: Contents | undefined, deployed?: Datasets): TableWork {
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
  // A dataset that the stack does not have yet comes with the next deploy, and the tables with it.
  const hasDataset = deployed?.[traitsOf(wanted.model).list] !== undefined;
  const remade = { ...wanted, bigquery: hasDataset ? wanted.bigquery : [] };
  return { wanted, previous, live, bigquery: {}, mysql: {}, changes, remade };
}

/** Its name may be as long as MySQL allows already. */
export const mysqlAsideOf = (table: string): string =>
  `_starform_old_${createHash("sha256").update(table).digest("hex").slice(0, 16)}`;

/** One step for all, so that a row which has arrived in any of them stops the migration with nothing done. */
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

/** After `vacateSteps`. The tables are made last, since their names may be taken until then. `pulumi up` declares the foreign keys. */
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
