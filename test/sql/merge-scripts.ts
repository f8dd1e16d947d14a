/** One whole merge script for each store and way of writing, from the tables of the fixtures' schema.yaml. */
import { join } from "node:path";
import { partitionScripts } from "../../manifest/partition.ts";
import { findTable } from "../../model/tables.ts";
import type { StagedTable } from "../../model/types.ts";
import { loadModel } from "../../schema/load.ts";
import { commitLoads } from "../../sql/bigquery/commit.ts";
import { script } from "../../sql/bigquery/ledger.ts";
import { mergeScript, type RoundOptions, roundScript } from "../../sql/bigquery/merge/index.ts";
import { mergeStatements, type MySqlMergeOptions } from "../../sql/mysql/merge/index.ts";
import { datasetNames } from "../../sql/names.ts";

export const FOLDER = join(import.meta.dirname, "../fixtures/merge-scripts");

export const model = loadModel(join(FOLDER, "schema.yaml"), { onWarning: () => undefined });
export const datasets = datasetNames();
export const tableNamed = (name: string) => findTable(model, name) as StagedTable;

const scheduled = (name: string) => mergeScript(tableNamed(name), datasets);
const round = (name: string, options: RoundOptions) => roundScript(tableNamed(name), datasets, options);

function inMySql(name: string, options?: MySqlMergeOptions): string {
  const { statements, eachLoad, finish } = mergeStatements(tableNamed(name), options);
  return [
    "-- The caller has set @starform_loads to the loads that BigQuery merged, as a JSON array in their order.",
    script(statements),
    ...(eachLoad.length > 0
      ? [
          "-- The caller runs this part for each load that the last query gave, with its id in @starform_load.",
          script(eachLoad),
        ]
      : []),
    "-- This part runs once, at the end.",
    script(finish),
  ].join("\n");
}

const ABOUT = {
  upsert: "A table with a key and no version field. The last loaded row or delete of each key wins.",
  versions: "A table with a version field. The newest version wins, and a delete leaves a tombstone.",
  snapshot: "A full refresh of a table with a key. The rows that the load lacks are deleted.",
  snapshotHistory: "A full refresh of a table with history. Only a row that changed becomes a new version.",
  deletedField: "A table with deleted_field. A delete flags its row and keeps it.",
  inferredMembers: "A dimension with hashed keys and inferred members. A real row takes the place of an inferred one.",
  updateOnly: "Only the rows whose keys the table has are written. All rows stay in staging.",
  insertOnly: "Only the rows whose keys are new are written. All rows stay in staging.",
  release1: "A staging table of release 1, which has no column for deletes until its next deploy.",
};

/** By the name of its file: what each script is for, and its SQL. */
export const MERGE_SCRIPTS: Readonly<Record<string, readonly [about: string, sql: string]>> = {
  "bigquery/append.sql": [
    "A table with no key. Rows are only added, and a repeated source is dropped.",
    scheduled("click"),
  ],
  "bigquery/append-partitioned.sql": [
    "A partitioned table with no key. Rows are added in slices of partitions.",
    scheduled("visit"),
  ],
  "bigquery/append-snapshot.sql": [
    "A full refresh of a table with no key. The table is emptied first.",
    scheduled("total"),
  ],
  "bigquery/replace-partition.sql": [
    "A run that replaces one partition. Its rows are staged under a load that is never committed.",
    partitionScripts(tableNamed("daily"), datasets)!.replace,
  ],
  "bigquery/upsert.sql": [ABOUT.upsert, scheduled("color")],
  "bigquery/upsert-partitioned.sql": [
    "A partitioned table with a key. Every partition is searched for the staged keys.",
    scheduled("sale"),
  ],
  "bigquery/upsert-moves-within.sql": [
    "A table with moves_within. Only partitions near the staged rows are searched.",
    scheduled("delivery"),
  ],
  "bigquery/versions.sql": [ABOUT.versions, scheduled("product")],
  "bigquery/history.sql": [
    "A slowly changing dimension, type 2. Merged rows stay in staging as its versions.",
    scheduled("employee"),
  ],
  "bigquery/history-expiring.sql": [
    "A table with history and expire_days. Some merges also remove expired versions.",
    scheduled("ticket"),
  ],
  "bigquery/snapshot.sql": [ABOUT.snapshot, scheduled("region")],
  "bigquery/snapshot-history.sql": [ABOUT.snapshotHistory, scheduled("shop")],
  "bigquery/deleted-field.sql": [ABOUT.deletedField, scheduled("supplier")],
  "bigquery/inferred-members.sql": [ABOUT.inferredMembers, scheduled("customer")],
  "bigquery/commit-and-merge.sql": [
    "What `starform load` sends for a small load: the commit, one round of the merge, and a query of the counts.",
    round("sale", {
      commit: commitLoads(tableNamed("sale"), datasets, { isSmall: true, partitionsHeld: 30 }),
      isSmall: true,
      report: { first: "1001", last: "1001" },
    }),
  ],
  "bigquery/update-only.sql": [ABOUT.updateOnly, round("product", { mode: "update" })],
  "bigquery/insert-only.sql": [ABOUT.insertOnly, round("product", { mode: "insert" })],
  "bigquery/staging-of-release-1.sql": [ABOUT.release1, round("product", { stagingHasOpColumns: false })],
  "mysql/upsert.sql": [ABOUT.upsert, inMySql("color")],
  "mysql/versions.sql": [`${ABOUT.versions} History makes no difference here.`, inMySql("product")],
  "mysql/snapshot.sql": [ABOUT.snapshot, inMySql("region")],
  "mysql/snapshot-history.sql": ["A full refresh that dates its rows as BigQuery's history does.", inMySql("shop")],
  "mysql/deleted-field.sql": [ABOUT.deletedField, inMySql("supplier")],
  "mysql/inferred-members.sql": [ABOUT.inferredMembers, inMySql("customer")],
  "mysql/without-bigquery.sql": [
    "A stack with no BigQuery. MySQL itself refuses clashing keys, and counts what becomes of the rows.",
    inMySql("customer", { leads: true }),
  ],
  "mysql/update-only.sql": [ABOUT.updateOnly, inMySql("product", { mode: "update", leads: true })],
  "mysql/insert-only.sql": [ABOUT.insertOnly, inMySql("product", { mode: "insert", leads: true })],
  "mysql/staging-of-release-1.sql": [ABOUT.release1, inMySql("product", { stagingHasOpColumns: false })],
};
