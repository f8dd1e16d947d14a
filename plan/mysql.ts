import { isSeeded } from "../model/traits.ts";
import { addColumn, alterTable, indexClauses, isLonger, isWider, modifyColumn, relaxed } from "../sql/mysql/alter.ts";
import { type MySqlColumnPlan, type MySqlReshape, reshape } from "../sql/mysql/reshape.ts";
import type { MySqlColumn, MySqlTable } from "../sql/mysql/tables.ts";
import type { ColumnSource } from "../sql/column-source.ts";
import { bigQueryField } from "../sql/bigquery/fields.ts";
import type { BigQueryWork } from "./bigquery.ts";
import { type ChangeClass, type ChangeKind, type ChangeFinding, needsMigrate } from "./change.ts";
import { BACKFILL_REMEDY, fillOf, matchColumns, NEW_COLUMN_REMEDY, REFRESH_REMEDY } from "./columns.ts";
import { byName } from "./match.ts";
import type { ComparedTable } from "./compared-table.ts";

/** What `migrate` has to do to one MySQL table, besides giving it its new name. */
export interface MySqlWork {
  readonly live: MySqlTable;
  readonly wanted: MySqlTable;
  readonly reshape?: MySqlReshape;
}

/**
 * `twin` is the work on the same table in BigQuery. MySQL stores nested values as JSON, so only the twin shows a change
 * inside them.
 */
export function compareMySql(compared: ComparedTable<MySqlTable>, twin: BigQueryWork | undefined): MySqlWork {
  const { live, wanted, previous, model } = compared;
  let migrates = false;
  const report = (finding: ChangeFinding): void => {
    migrates ||= needsMigrate(finding);
    compared.report(finding);
  };
  const { sources, dropped, findings } = matchColumns({
    model,
    live: live.columns,
    wanted: wanted.columns,
    previous: previous?.columns,
    intents: model.fields,
    previousIntents: compared.previousModel?.fields,
    path: "",
    livePath: "",
  });
  findings.forEach(report);

  const twins = new Map(twin?.columns.map((source) => [source.field.name, source]));
  const [intents, previousColumns] = [byName(model.fields), byName(previous?.columns)];
  const gone = dropped.map(({ name }) => name);
  const columns = wanted.columns.map((column): MySqlColumnPlan => {
    const [from, intent, inTwin] = [sources.get(column.name), intents.get(column.name), twins.get(column.name)];
    const fill = fillOf(model, intent);
    const filled = (): ColumnSource | undefined => intent && { field: bigQueryField(intent), fill };
    if (!from) {
      report(judgeAdded(live, column, fill, previousColumns.has(column.name)));
      return { column, source: filled() };
    }
    const verdict = judgeKept({ ...compared, report }, from, column, previousColumns.get(from.name), fill);
    if (verdict === "regenerate" || (isSeeded(model) && inTwin && !inTwin.from)) {
      migrates = true;
      gone.push(from.name);
      return { column, source: filled() };
    }
    const fills = (from.nullable && !verdict.nullable) || (twin?.filled.has(column.name) ?? false);
    migrates ||=
      fills || (twin?.rebuild === true && (inTwin?.members !== undefined || inTwin?.from?.type !== inTwin?.field.type));
    return {
      column: verdict,
      from,
      source: inTwin ? { ...inTwin, fill: fills ? fill : undefined } : fills ? filled() : undefined,
    };
  });

  if (migrates) return { live, wanted, reshape: reshape(live, wanted, previous, columns, gone) };
  const indexes = indexClauses(live, wanted, previous);
  if (indexes.length > 0) {
    const reason = "MySQL builds indexes while the table stays in use.";
    report({
      class: "safe",
      kind: "indexes",
      summary: "Update the indexes",
      reason,
      sql: [alterTable(live.table, indexes)],
    });
  }
  return { live, wanted };
}

function judgeAdded(
  live: MySqlTable,
  column: MySqlColumn,
  fill: string | undefined,
  wasDeployed: boolean,
): ChangeFinding {
  const add = { kind: "add-column", column: column.name, summary: `Add ${column.name} ${column.type}` } as const;
  if (fill !== undefined)
    return { ...add, class: "migrate", reason: `The rows that exist get ${JSON.stringify(fill)}.` };
  if (!column.nullable) {
    return { ...add, class: "refused", reason: "The rows that exist have no value for it.", remedy: BACKFILL_REMEDY };
  }
  const sql = [alterTable(live.table, [addColumn(column)])];
  return {
    ...add,
    class: "safe",
    reason: "The rows that exist get no value.",
    sql,
    ...(wasDeployed && { remedy: REFRESH_REMEDY }),
  };
}

/**
 * Reports the changes to a column that stays. Gives the column as a migration would leave it, or "regenerate" if its
 * values must be generated again.
 */
function judgeKept(
  { live, model, report }: ComparedTable<MySqlTable>,
  from: MySqlColumn,
  to: MySqlColumn,
  previous: MySqlColumn | undefined,
  fill: string | undefined,
): MySqlColumn | "regenerate" {
  const column = to.name;
  const say = (level: ChangeClass, kind: ChangeKind, summary: string, reason: string, remedy?: string): void => {
    const sql = level === "safe" ? [alterTable(live.table, [modifyColumn(relaxed(from, to))])] : [];
    report({ class: level, kind, column, summary, reason, sql, ...(remedy && { remedy }) });
  };
  let { type, nullable } = to;

  if (from.type !== type) {
    const types = `${column} from ${from.type} to ${type}`;
    const isShorter = isLonger(type, from.type);
    const [kind, summary] = isShorter
      ? (["column-length", `Shorten ${types}`] as const)
      : (["column-type", `Change ${types}`] as const);
    if (isLonger(from.type, type)) {
      say("safe", "column-length", `Lengthen ${types}`, "Every value still fits.");
    } else if (isWider(from.type, type)) {
      say("migrate", kind, summary, "MySQL rewrites the table.");
    } else if (previous && (previous.type === type || isLonger(previous.type, type)) && isWider(type, from.type)) {
      say("drift", kind, `${column} is ${from.type}, not ${type}`, "It was widened by hand, and is kept.");
      type = from.type;
    } else if (isSeeded(model) && !model.uniqueKey.includes(column) && (nullable || fill !== undefined)) {
      say("destructive", kind, summary, "Its values are generated again.");
      return "regenerate";
    } else {
      say("refused", kind, summary, "Not every value would fit.", NEW_COLUMN_REMEDY);
    }
  }

  if (from.nullable !== nullable) {
    const summary = `Change ${column} from ${nullable ? "REQUIRED to NULLABLE" : "NULLABLE to REQUIRED"}`;
    if (nullable) {
      say("safe", "column-mode", summary, "Every value still fits.");
    } else if (previous?.nullable === false) {
      say("drift", "column-mode", `${column} allows NULL`, "It was relaxed by hand, and is kept.");
      nullable = true;
    } else if (fill !== undefined) {
      say("migrate", "column-mode", summary, `Each NULL becomes ${JSON.stringify(fill)}.`);
    } else if (!model.uniqueKey.includes(column)) {
      say("refused", "column-mode", summary, "Rows may hold NULL in it.", BACKFILL_REMEDY);
    }
  }
  if (from.comment !== to.comment)
    say("safe", "column-options", `Update the description of ${column}`, "No value changes.");
  return { ...to, type, nullable };
}
