/** Finds the live tables of each entry of schema.yaml, and judges those that are left over. */
import { closest } from "../model/suggest.ts";
import type { StoreName } from "../model/types.ts";
import { type BigQueryTable, ROLE_LABEL } from "../sql/bigquery/tables.ts";
import { type MySqlTable, OWNER_TAG } from "../sql/mysql/tables.ts";
import { pathOf } from "../sql/names.ts";
import { type Change, type ChangeFinding, isRefused, needsMigrate, whileUnused } from "./change.ts";
import { sameName } from "./columns.ts";
import type { TableContents } from "./contents.ts";
import { type LiveLayout, type EntryTables, tablesByEntry, type Layout, type TableWithRole } from "./layout.ts";
import { type Lineage, matchNames } from "./match.ts";
import { type ByPart, byPart, mapParts, type Part, valuesOf } from "./parts.ts";

export interface PlanOptions {
  /** What was last deployed. Without it, every live table with Starform's label or owner tag counts as deployed. */
  readonly previous?: Layout;
  /** Tables that may be taken over although Starform did not make them. */
  readonly adopt?: readonly string[];
  /** The answers to an earlier plan's `questions`, by each entry's deployed name. */
  readonly contents?: ReadonlyMap<string, TableContents>;
}

/** The tables that the stores have for one entry, under the name that it has before the migration. */
export interface LiveTables {
  readonly name: string;
  readonly bigquery: ByPart<BigQueryTable>;
  readonly mysql: ByPart<MySqlTable>;
}

/** An entry's tables as plain lists, for work that treats them all alike. */
export interface ListedTables {
  readonly name: string;
  readonly bigquery: readonly BigQueryTable[];
  readonly mysql: readonly MySqlTable[];
}

export const listed = ({ name, bigquery, mysql }: LiveTables): ListedTables => ({
  name,
  bigquery: valuesOf(bigquery),
  mysql: valuesOf(mysql),
});

export interface MatchedTable {
  readonly wanted: EntryTables;
  readonly previous: EntryTables | undefined;
  readonly live: LiveTables;
}

export interface MatchedTables {
  readonly kept: readonly MatchedTable[];
  readonly dropped: readonly ListedTables[];
  /**
   * The deployed entries that are no longer in schema.yaml and whose removal is refused, as when `dropped` does not
   * list them.
   */
  readonly unlisted: readonly EntryTables[];
  readonly changes: readonly Change[];
}

type AnyTable = BigQueryTable | MySqlTable;

const storeOf = (table: AnyTable): StoreName => ("dataset" in table ? "bigquery" : "mysql");
const placeOf = (table: AnyTable): string => ("dataset" in table ? pathOf(table) : table.table);
const hasOwnerTag = (table: AnyTable): boolean =>
  "dataset" in table ? ROLE_LABEL in table.labels : table.comment.endsWith(OWNER_TAG);
const present = (live: LiveTables): AnyTable[] => [...valuesOf(live.bigquery), ...valuesOf(live.mysql)];
const lineageOf = ({ model }: EntryTables): Lineage => ({ name: model.table, renamedFrom: model.renamedFrom });

const changeOf = (table: string, tables: readonly AnyTable[], finding: ChangeFinding): Change => ({
  ...finding,
  table,
  stores: [...new Set(tables.map(storeOf))],
  statements: [],
});

export function matchTables(found: LiveLayout, layout: Layout, options: PlanOptions): MatchedTables {
  const { previous, adopt = [], contents } = options;
  const wanted = tablesByEntry(layout);
  const deployed = previous ? tablesByEntry(previous) : new Map<string, EntryTables>();
  const all: AnyTable[] = [...found.bigquery, ...((layout.mysql && found.mysql) ?? [])];
  const live = new Map(all.map((table) => [placeOf(table), table]));

  /**
   * Finds the live tables of the entry called `name`: where they were deployed, or else where `like` would put them.
   */
  function locate(name: string, like: EntryTables): LiveTables {
    function find<T extends AnyTable & TableWithRole>(planned: readonly T[], recorded?: readonly T[]): ByPart<T> {
      const lookUp = (table: T): T | undefined => live.get(placeOf(table)) as T | undefined;
      const findUnrecorded = (table: T, part: Part): T | undefined => {
        const usualName = part === "final" ? name : `${name}_${part}`;
        const id = name === like.model.table ? table.table : usualName;
        const there = lookUp({ ...table, table: id });
        // The owner tag is enough to take over a MySQL table, whereas Pulumi has to import a BigQuery table.
        const isOurs = there && hasOwnerTag(there) && (!previous || storeOf(there) === "mysql");
        return isOurs || adopt.includes(id) ? there : undefined;
      };
      return { ...mapParts(byPart(planned), findUnrecorded), ...mapParts(byPart(recorded), lookUp) };
    }
    const recorded = deployed.get(name);
    return { name, bigquery: find(like.bigquery, recorded?.bigquery), mysql: find(like.mysql, recorded?.mysql) };
  }

  const entries = [...wanted.values()];
  const candidates = entries.flatMap((entry) =>
    [entry.model.table, ...entry.model.renamedFrom].map((name) => locate(name, entry)),
  );
  const existing = candidates.filter((tables) => present(tables).length > 0).map(({ name }) => name);
  const sources = matchNames(existing, entries.map(lineageOf), [...deployed.values()].map(lineageOf));
  const kept = entries.map((entry): MatchedTable => {
    const source = sources.get(entry.model.table);
    if (source !== undefined) return { wanted: entry, previous: deployed.get(source), live: locate(source, entry) };
    return { wanted: entry, previous: undefined, live: { name: entry.model.table, bigquery: {}, mysql: {} } };
  });

  const unclaimed = new Set(all);
  for (const table of kept.flatMap((match) => present(match.live))) unclaimed.delete(table);
  const changes: Change[] = [];
  for (const match of kept) {
    const { model, bigquery, mysql } = match.wanted;
    const inTheWay = [...bigquery, ...mysql]
      .flatMap((table) => live.get(placeOf(table)) ?? [])
      .filter((table) => unclaimed.delete(table));
    if (inTheWay.length > 0)
      changes.push(
        changeOf(
          model.table,
          inTheWay,
          occupied(inTheWay, match.live.name === model.table ? undefined : match.live.name),
        ),
      );
  }

  const owners = new Map(
    [...deployed].flatMap(([name, { bigquery, mysql }]) =>
      [...bigquery, ...mysql].map((table) => [placeOf(table), name]),
    ),
  );
  const ownerOf = (table: AnyTable): string =>
    owners.get(placeOf(table)) ?? (hasOwnerTag(table) ? table.table.replace(/_staging$/, "") : table.table);
  const added = kept.filter((match) => present(match.live).length === 0).map((match) => match.wanted);
  const dropped: ListedTables[] = [];
  const unlisted: EntryTables[] = [];
  for (const [name, tables] of Map.groupBy(unclaimed, ownerOf)) {
    const isListed = layout.model.dropped.some((other) => sameName(other, name));
    const isOurs =
      tables.some((table) => owners.has(placeOf(table))) || (tables.every(hasOwnerTag) && (isListed || !previous));
    const entry = deployed.get(name);
    let finding = isOurs ? judgeRemoval(name, isListed, entry, added) : unmanaged(name);
    if (entry && isRefused(finding)) {
      unlisted.push(entry);
      if (contents?.get(name)?.neverHeldRows)
        finding = { ...finding, ...whileUnused(finding, "It has never held a row.") };
    }
    changes.push(changeOf(name, tables, finding));
    if (!needsMigrate(finding)) continue;
    // Live MySQL tables have no role, but a final table's name is shorter than that of its staging.
    const inOrder = tables.toSorted((a, b) => a.table.length - b.table.length);
    dropped.push({
      name,
      bigquery: inOrder.filter((table) => "dataset" in table),
      mysql: inOrder.filter((table) => "columns" in table),
    });
  }
  return { kept, dropped, unlisted, changes };
}

function occupied(tables: readonly AnyTable[], renamedFrom: string | undefined): ChangeFinding {
  const places = tables.map(placeOf).join(" and ");
  if (renamedFrom !== undefined && tables.every(hasOwnerTag)) {
    return {
      class: "refused",
      kind: "drop-table",
      summary: `Overwrite ${places}`,
      reason: `It exists already, and the rename from ${renamedFrom} would take its place.`,
      remedy:
        "If it holds the right rows, remove `renamed_from`. If not, drop or rename it in a release of its own first.",
    };
  }
  return {
    class: "refused",
    kind: "unmanaged-table",
    summary: `Take over ${places}`,
    reason: "It exists, and this stack did not make it for this entry.",
    remedy: "Choose another name. To take a BigQuery table over with its rows, list it in the stack's `adopt` setting.",
  };
}

const unmanaged = (name: string): ChangeFinding => ({
  class: "drift",
  kind: "unmanaged-table",
  summary: `The table ${name} is not in the file`,
  reason: "This stack did not make it, and leaves it alone.",
});

function judgeRemoval(
  name: string,
  isListed: boolean,
  deployed: EntryTables | undefined,
  added: readonly EntryTables[],
): ChangeFinding {
  const drop = { kind: "drop-table", summary: `Drop the table ${name}` } as const;
  const misspelt = added.find(({ model }) => model.renamedFrom.some((old) => closest(old, [name])))?.model;
  if (misspelt) {
    return {
      ...drop,
      class: "refused",
      reason: `${misspelt.table} is renamed from ${misspelt.renamedFrom.join(" or ")}, which does not exist, and ${name} would be lost.`,
      remedy: `Did you mean \`renamed_from: ${name}\`? If ${misspelt.table} is a new table, remove its \`renamed_from\`.`,
    };
  }
  if (isListed) return { ...drop, class: "destructive", reason: "It is in `dropped`, so its rows go." };

  const columns = new Set(deployed?.model.fields.map((field) => field.name));
  const isAlike = ({ model }: EntryTables): boolean =>
    2 * model.fields.filter((field) => columns.has(field.name)).length > columns.size;
  const heir = added.find(isAlike)?.model.table;
  const hint = heir ? `If ${heir} is its new name, add \`renamed_from: ${name}\` to ${heir}. ` : "";
  return {
    ...drop,
    class: "refused",
    reason: "It is no longer in the file, and its rows would be lost.",
    remedy: `${hint}To lose them, add \`dropped: [${name}]\` at the top level of the file.`,
  };
}
