/** Compares one entry of schema.yaml with its tables in every store. */
import { isDimension, isSeeded } from "../model/traits.ts";
import type { StoreName } from "../model/types.ts";
import { createTable as createInBigQuery } from "../sql/bigquery/ddl.ts";
import { createTable as createInMySql } from "../sql/mysql/ddl.ts";
import { pathOf } from "../sql/names.ts";
import { type BigQueryWork, compareBigQuery, defeatsProvider, renamer } from "./bigquery.ts";
import { type Change, type ChangeFinding, isRefused, needsMigrate, type ReportFinding } from "./change.ts";
import { NEW_TABLE_REMEDY, REFRESH_REMEDY } from "./columns.ts";
import type { TableContents } from "./contents.ts";
import { compareEntities } from "./datastore.ts";
import { compareDeletes, type DeleteWork } from "./deletes.ts";
import { compareKeyMeaning } from "./key-meaning.ts";
import { type EntryTables, type Layout } from "./layout.ts";
import { compareLoading } from "./loading.ts";
import { matchNames } from "./match.ts";
import { compareMySql, type MySqlWork } from "./mysql.ts";
import { type ByPart, byPart, mapParts, type Part, partsOf } from "./parts.ts";
import { compareSeeds } from "./seeds.ts";
import { compareWriting } from "./writing.ts";
import type { MatchedTable } from "./match-tables.ts";

/** What `migrate` has to do to one entry's tables. A table that does not exist yet needs no work. */
export interface TableWork extends MatchedTable {
  readonly bigquery: ByPart<BigQueryWork>;
  readonly mysql: ByPart<MySqlWork>;
  readonly history?: "on" | "off";
  readonly deletes?: DeleteWork;
  /** If the deployed tables have never held a row, these are created in their place, and nothing is altered. */
  readonly remade?: EntryTables;
  readonly changes: readonly Change[];
}

export interface ComparisonContext {
  readonly layout: Layout;
  readonly deployed: Layout | undefined;
  readonly contents: TableContents | undefined;
}

const KINDS = {
  model: "a model dimension",
  generated: "a generated dimension",
  fact: "a fact",
  input: "an input",
} as const;

export function compareTable(match: MatchedTable, { layout, deployed, contents }: ComparisonContext): TableWork {
  const hasDatastore = layout.datastore !== undefined && deployed?.datastore !== undefined;
  const { wanted, previous, live } = match;
  const { model } = wanted;
  const changes: Change[] = [];
  const sqlStores = (["bigquery", "mysql"] as const).filter((store) => wanted[store].length > 0);
  const reporter =
    (stores: readonly StoreName[], ownName = model.table): ReportFinding =>
    ({ sql = [], ...finding }) => {
      // An edit of schema.yaml is reported once for the entry, although it reaches staging too. Drift is reported under
      // the name of the one table that was changed by hand.
      const table = finding.class === "drift" ? ownName : model.table;
      changes.push({
        ...finding,
        table,
        stores,
        statements: sql.map((text) => ({ store: stores[0] as StoreName, sql: text })),
      });
    };
  const report = reporter(sqlStores);

  const obstacle = previous && findObstacle(match);
  if (obstacle) {
    report(obstacle);
    return { ...match, bigquery: {}, mysql: {}, changes };
  }
  if (live.name !== model.table) {
    const reason = "Google's provider renames a table by deleting it.";
    report({
      class: "migrate",
      kind: "rename-table",
      summary: `Rename the table ${live.name} to ${model.table}`,
      reason,
    });
  }

  const create = (store: StoreName, table: string, sql: string, wasDeployed: boolean): undefined => {
    const summary = `Create the table ${table}`;
    reporter([store])({
      class: "safe",
      kind: "add-table",
      summary,
      reason: "It is new.",
      sql: [sql],
      ...(wasDeployed && { remedy: REFRESH_REMEDY }),
    });
  };
  const [lastInBigQuery, lastInMySql] = [byPart(previous?.bigquery), byPart(previous?.mysql)];
  const models = { model, previousModel: previous?.model };
  // The final table is compared first, because staging needs to know which of its columns are backfilled.
  const bigquery: { [P in Part]?: BigQueryWork } = {};
  for (const [part, table] of partsOf(byPart(wanted.bigquery))) {
    const [found, last] = [live.bigquery[part], lastInBigQuery[part]];
    const compared = found && {
      ...models,
      live: found,
      wanted: table,
      previous: last,
      report: reporter(["bigquery"], table.table),
    };
    bigquery[part] = compared
      ? compareBigQuery(compared, bigquery.final)
      : create("bigquery", table.table, createInBigQuery(table), last !== undefined);
  }
  const mysql = mapParts(byPart(wanted.mysql), (table, part) => {
    const [found, last] = [live.mysql[part], lastInMySql[part]];
    const compared = found && {
      ...models,
      live: found,
      wanted: table,
      previous: last,
      report: reporter(["mysql"], table.table),
    };
    return compared
      ? compareMySql(compared, bigquery[part])
      : create("mysql", table.table, createInMySql(table), last !== undefined);
  });
  const { final } = bigquery;
  if (!final && !mysql.final) return { ...match, bigquery, mysql, changes };

  const rename = final ? renamer(final.renames, final.dropped) : renamerOfModels(match);
  for (const finding of compareKeys(match, rename)) report(finding);
  const edit = previous && { previous: previous.model, wanted: model, rename, contents };
  const deletes = edit && compareDeletes(edit);
  if (edit && deletes && deployed) {
    const meanings = compareKeyMeaning(edit, { previous: deployed.model, wanted: layout.model });
    for (const finding of [...meanings, ...compareLoading(edit), ...compareWriting(edit), ...deletes.findings])
      report(finding);
  }
  const history = historyChange(match);
  if (history) reporter(["bigquery"])(HISTORY[history]);
  if (previous && isSeeded(previous.model) && isSeeded(model)) {
    const finding = compareSeeds(previous.model, model);
    if (finding) reporter([...sqlStores, ...(hasDatastore ? (["datastore"] as const) : [])])(finding);
  }
  if (hasDatastore && previous && isDimension(previous.model) && isDimension(model)) {
    changes.push(...compareEntities(previous.model, model, rename));
  }
  const isStale = partsOf(bigquery).some(([part, table]) => {
    const last = lastInBigQuery[part];
    return last && defeatsProvider({ ...last, fields: deployed?.fitted?.[pathOf(last)]?.fields ?? last.fields }, table);
  });
  if (isStale && !changes.some((change) => needsMigrate(change) || isRefused(change)))
    reporter(["bigquery"])(STALE_STATE);
  return { ...match, bigquery, mysql, history, deletes, changes };
}

/**
 * Finds a change of the entry's kind or location. Either is refused, and makes the rest of the comparison meaningless.
 */
function findObstacle({ wanted, previous, live }: MatchedTable): ChangeFinding | undefined {
  const { kind, table: name } = wanted.model;
  if (previous && previous.model.kind !== kind) {
    return {
      class: "refused",
      kind: "table-kind",
      summary: `Turn ${KINDS[previous.model.kind]} into ${KINDS[kind]}`,
      reason: "The two keep their rows in different ways.",
      remedy: NEW_TABLE_REMEDY,
    };
  }
  const isRenamed = live.name !== name;
  const moves = [
    ...partsOf(byPart(wanted.bigquery)).map(([part, to]) => {
      const from = live.bigquery[part];
      return (
        from &&
        (from.dataset !== to.dataset || (!isRenamed && from.table !== to.table)) &&
        `${pathOf(from)} to ${pathOf(to)}`
      );
    }),
    ...partsOf(byPart(wanted.mysql)).map(([part, to]) => {
      const from = live.mysql[part];
      return from && !isRenamed && from.table !== to.table && `${from.table} to ${to.table}`;
    }),
  ];
  const move = moves.find(Boolean);
  if (!move) return undefined;
  return {
    class: "refused",
    kind: "move-table",
    summary: `Move ${move}`,
    reason: "The old table would be deleted, and the new one made empty.",
    remedy: "Put back the prefix, the dataset name or the transform. To rename a table, use `renamed_from`.",
  };
}

function renamerOfModels({ wanted, previous }: MatchedTable): (name: string) => string {
  const before = previous?.model.fields ?? [];
  const sources = matchNames(
    before.map(({ name }) => name),
    wanted.model.fields,
    before,
  );
  return renamer(
    [...sources].map(([to, from]) => [from, to]),
    [],
  );
}

function compareKeys({ wanted, previous, live }: MatchedTable, rename: (name: string) => string): ChangeFinding[] {
  const { uniqueKey } = wanted.model;
  const declared = live.mysql.final?.primaryKey ?? live.bigquery.final?.primaryKey;
  // A table that is being adopted need not have declared its key.
  const key = previous?.model.uniqueKey ?? (declared?.length ? declared : undefined);
  const findings: ChangeFinding[] = [];
  if (key && key.map(rename).sort().join() !== uniqueKey.toSorted().join()) {
    const list = (names: readonly string[]): string => (names.length > 0 ? `(${names.join(", ")})` : "none");
    findings.push({
      class: "refused",
      kind: "key",
      summary: `Change the key from ${list(key)} to ${list(uniqueKey)}`,
      reason: "The rows that exist were merged under the old key, so the next merge would double or overwrite some.",
      remedy: NEW_TABLE_REMEDY,
    });
  }
  return findings;
}

function historyChange({ wanted, previous, live }: MatchedTable): TableWork["history"] {
  const { staging } = live.bigquery;
  const had = previous?.model.history ?? (staging && staging.timePartitioning !== undefined);
  if (!staging || had === wanted.model.history) return undefined;
  return had ? "off" : "on";
}

const STALE_STATE: ChangeFinding = {
  class: "migrate",
  kind: "stale-state",
  summary: "Bring Pulumi's state up to date",
  reason:
    "The table matches the file but not the last deploy, as after a change by hand. Google's provider might replace it.",
};

const HISTORY: Readonly<Record<"on" | "off", ChangeFinding>> = {
  on: {
    class: "migrate",
    kind: "history",
    summary: "Turn history on",
    reason:
      "Staging is partitioned, and the current rows, and the deletes in force, are copied in as the first versions.",
  },
  off: {
    class: "destructive",
    kind: "history",
    summary: "Turn history off",
    reason: "Every earlier version of each row is deleted, so a fact no longer finds a row that has left the table.",
  },
};
