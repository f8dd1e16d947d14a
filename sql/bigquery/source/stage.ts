/**
 * One script checks the result of a table's SQL and puts it in staging. Which columns that result has is known only
 * when it runs, so the script has slots. Each field lists, for each type that it takes, the SQL that fills them.
 */
import { replacedPartition } from "../../../model/dates.ts";
import { loadsDelete } from "../../../model/deletes.ts";
import { type Intake, intakeOf } from "../../../model/intake.ts";
import { AS_OF_COLUMN, LINE_COLUMN, LOAD_COLUMN, OP, OP_COLUMN, STAGED_AT_COLUMN } from "../../../model/staging.ts";
import { isIn } from "../../../model/traits.ts";
import type { Field, Model, StagedTable } from "../../../model/types.ts";
import type { Datasets } from "../../names.ts";
import { bigQueryField } from "../fields.ts";
import { script } from "../ledger.ts";
import { columnList, columnsOf, fingerprint, identifier, ROW, select, tablePath } from "../quote.ts";
import { conflictQuery } from "../snapshot-facts.ts";
import { stagingRef } from "../tables.ts";
import { valueConstant } from "../types.ts";
import { DELETES, deletesUnknownRow, type KeyContext, type KeyStep, keySteps, TYPED } from "./keys.ts";
import { counted, type Fault, faultIn, firstFault, inColumn, NO_TEXT, shown, text } from "./text.ts";
import { type Conversion, nullOf, readersOf, REQUIRED } from "./values.ts";

/** `query` is the user's SQL. `picks` and `readers` are lists, with an item from each of a `Stage`'s fields. */
export type Slot = "query" | "picks" | "readers" | "dt";

/** A slot is written between two U+0000, which no valid SQL holds, so the user's query cannot be taken for one. */
export const slot = (name: Slot): string => `\0${name}\0`;

export const fillSlots = (sql: string, values: Partial<Record<Slot, string>>): string =>
  sql.replace(/\0(\w+)\0/g, (_, name: Slot) => values[name] ?? "");

export interface StagedField {
  readonly name: string;
  readonly from?: string;
  /** The field's item in `picks` is `_starform_source.COLUMN AS alias`, or a NULL if the result has no column for it. */
  readonly alias: string;
  /** The field's item in `readers`, by the signature of that column's type. A NULL has the signature INTEGER. */
  readonly readers: Readonly<Record<string, string>>;
}

export interface StageScript {
  /**
   * The script takes the TIMESTAMPs `@staged_at`, `@as_of` and `@run_time`, and the BOOL `@is_dated`, which says whether
   * the caller gave `@as_of`. It commits nothing and takes a new id each time, so it is safe to repeat.
   *
   * Its result is one row. If `refusal` is set, nothing was staged. Otherwise the row has `load_id`, `row_count`,
   * `notices` and `placeholders_N`, which counts the inferred members that were staged for the Nth of `dimensions`, as the
   * load `load_id + 1`. Deployed manifests hold this script, so those columns keep their names.
   */
  readonly script: string;
  readonly fields: readonly StagedField[];
  /** The table's columns. One with `filledFrom` gets its value from those fields, so the result need not have it. */
  readonly columns: readonly { readonly name: string; readonly filledFrom?: readonly string[] }[];
  /** The dimensions for which the script may stage inferred members. */
  readonly dimensions: readonly StagedTable[];
}

export const SOURCE = "_starform_source";

const RESULT = "_starform_result";
const CHECKED = "_starform_checked";
const PROBLEM = "_starform_problem";
const UNMATCHED = "_starform_unmatched";
const [ID, REFUSAL] = ["_starform_id", "_starform_refusal"];
const ROWS = `${CHECKED} AS ${ROW} WHERE NOT ${UNMATCHED}`;
const SAMPLES = 5;
const LONGEST_SAMPLE = 400;

export function stageOf(
  model: Model,
  table: StagedTable,
  query: string,
  datasets: Datasets,
  hasMySql: boolean,
): StageScript {
  const intake = intakeOf(model, table);
  const places = new Map(intake.fields.map(({ name }, index) => [name, index]));
  const context: KeyContext = {
    table,
    intake,
    datasets,
    hasMySql,
    timeZone: model.timeZone,
    mysql: hasMySql && isIn("mysql", table),
    valueOf: (name) => (places.has(name) ? `_starform_value${places.get(name)}` : undefined),
  };
  const steps = keySteps(context);
  const dimensions = [...new Set(steps.flatMap(({ inferredMember }) => inferredMember?.dimension ?? []))];
  const counts = dimensions.map((_, index) => `_starform_inferred${index}`);
  // The result gets a table of its own in two cases. BigQuery takes RECURSIVE only at the top of a statement. And it may
  // run a subquery anew for each use, so a result that is joined to itself could differ between the two sides.
  const needsResultTable = /\bRECURSIVE\b/i.test(query) || steps.some(({ readsOwnRows }) => readsOwnRows);
  const inserts = [
    insertRows(table, datasets),
    ...dimensions.flatMap((dimension, index) => [
      insertInferredMembers(dimension, steps, datasets),
      `SET ${counts[index]} = @@row_count`,
    ]),
  ];
  const cells = [
    `${REFUSAL} AS refusal, ${ID} AS load_id, COUNTIF(NOT ${UNMATCHED}) AS row_count`,
    `${notices(table, steps)} AS notices`,
    ...counts.map((count, index) => `${count} AS placeholders_${index}`),
  ];
  return {
    script: script([
      `DECLARE ${ID} INT64 DEFAULT UNIX_MICROS(CURRENT_TIMESTAMP()) * 1000 + 2 * CAST(FLOOR(RAND() * 500) AS INT64)`,
      `DECLARE ${REFUSAL} STRING`,
      ...(counts.length > 0 ? [`DECLARE ${counts.join(", ")} INT64 DEFAULT 0`] : []),
      ...(needsResultTable ? [`CREATE TEMP TABLE ${RESULT} AS ${slot("query")}\n`] : []),
      `CREATE TEMP TABLE ${CHECKED} AS ${checkedRows(needsResultTable ? RESULT : `(${slot("query")}\n)`, steps, context)}`,
      `SET ${REFUSAL} = ${refusal(table)}`,
      `IF ${REFUSAL} IS NULL THEN\n${script(inserts)}\nEND IF`,
      `${select(cells)}\nFROM ${CHECKED} AS ${ROW}`,
    ]),
    fields: intake.fields.map((field, index) => {
      const alias = `_starform_given${index}`;
      const reader = ({ value, faults }: Conversion): string =>
        `${value} AS _starform_value${index}, ${firstFault(faults)} AS _starform_fault${index}`;
      const readers = [...readersOf(field, alias, context)].map(([type, checked]) => [type, reader(checked)]);
      return { name: field.name, from: field.from, alias, readers: Object.fromEntries(readers) };
    }),
    columns: intake.columns.map(({ name }) => ({
      name,
      filledFrom: name === table.versionField && stampsAlways(table) ? [] : intake.derived.get(name),
    })),
    dimensions,
  };
}

/** Whether a row with no version can take the time of the load. */
export const canStamp = ({ history, fields, versionField }: StagedTable): boolean =>
  history && fields.some(({ name, type }) => name === versionField && type === "TIMESTAMP");

const stampsAlways = (table: StagedTable): boolean =>
  canStamp(table) && (table.snapshot === true || table.track !== undefined);

/**
 * A query with a row for each row of the result. It has the table's columns, `OP_COLUMN`, `PROBLEM` (why the row is bad),
 * `UNMATCHED` (whether it deletes an id that no row has), and the values that inferred members and notices are made from.
 */
function checkedRows(result: string, steps: readonly KeyStep[], context: KeyContext): string {
  const { table, intake, valueOf } = context;
  const { uniqueKey, versionField, deleteWhen, deletedField } = table;
  const valueFor = (field: Field): string => {
    const value = steps.findLast((step) => step.field.name === field.name)?.key ?? valueOf(field.name) ?? nullOf(field);
    if (field.name === deletedField) return `IFNULL(${value}, FALSE)`;
    if (field.name !== versionField || !canStamp(table)) return value;
    return `IFNULL(${value}, ${stampsAlways(table) ? "@as_of" : "IF(@is_dated, @as_of, NULL)"})`;
  };
  const isOfDelete = ({ name }: Field): boolean => !deleteWhen || uniqueKey.includes(name) || name === versionField;
  const ofKey = steps.filter(({ field }) => uniqueKey.includes(field.name));
  const faults = [
    ...valueFaults(intake, valueFor, context),
    ...steps.flatMap((step) =>
      step.faults.map((fault) => inColumn(step.field.name, ofKey.includes(step) ? fault : unlessDelete(fault))),
    ),
    ...table.fields.flatMap((field) =>
      [
        ...(field.name === uniqueKey[0] ? deletesUnknownRow(table, valueFor(field)) : []),
        ...outsidePartition(table, field, valueFor(field)),
      ].map((fault) => inColumn(field.name, fault)),
    ),
  ];
  const columns = [
    ...table.fields.map((field) => {
      const value = isOfDelete(field) ? valueFor(field) : `IF(${DELETES}, ${nullOf(field)}, ${valueFor(field)})`;
      return `${value} AS ${identifier(field.name)}`;
    }),
    `IF(${DELETES}, '${OP.delete}', NULL) AS ${OP_COLUMN}`,
    `${firstFault(faults.map(([when, why]) => [when, text({ sql: why }, ". In ", shown("_starform_sample", LONGEST_SAMPLE))]))} AS ${PROBLEM}`,
    `${ofKey.flatMap(({ matchesNone }) => matchesNone ?? []).join(" OR ") || "FALSE"} AS ${UNMATCHED}`,
    ...steps.flatMap(({ inferredMember, notice }, index) => [
      ...[...(inferredMember?.values.values() ?? [])].map(
        (value, part) => `IF(${inferredMember?.when}, ${value}, NULL) AS _starform_new${index}_${part}`,
      ),
      ...(notice ? [`${notice.kept} AS _starform_noted${index}`] : []),
    ]),
  ];
  const deleteColumn = deleteWhen && bigQueryField({ name: "", type: deleteWhen.type, mode: "NULLABLE" });
  const deletes =
    deleteWhen && deleteColumn
      ? `IFNULL(${valueOf(deleteWhen.column)} IN (${deleteWhen.values.map((value) => valueConstant(deleteColumn, value)).join(", ")}), FALSE)`
      : "FALSE";
  return `WITH ${TYPED} AS (SELECT *, ${deletes} AS ${DELETES} FROM (
SELECT _starform_sample, ${slot("readers")}
FROM (SELECT ${SOURCE} AS _starform_sample, ${slot("picks")}
FROM ${result} AS ${SOURCE})))
${select(columns)}
FROM ${[TYPED, ...steps.flatMap(({ join }) => join ?? [])].join("\n")}`;
}

const unlessDelete = ([when, why]: Fault): Fault => [`NOT ${DELETES} AND ${when}`, why];

/** The faults of the row's values. Of a delete, only the version, the key and the ids are checked. */
function valueFaults(
  { fields, ofDelete, identity }: Intake,
  valueFor: (field: Field) => string,
  context: KeyContext,
): Fault[] {
  const either = identity ? [identity.key, ...identity.ids].map(({ name }) => name) : [];
  return fields.flatMap((field, index) => {
    const { name, mode } = field;
    const value = name === context.table.versionField ? valueFor(field) : context.valueOf(name);
    const missing: Fault = [`${value} IS NULL`, text(REQUIRED)];
    const required = mode !== "REQUIRED" ? [] : [either.includes(name) ? unlessDelete(missing) : missing];
    return [faultIn(`_starform_fault${index}`), ...required].map((fault) =>
      inColumn(field.from ?? name, ofDelete.includes(name) ? fault : unlessDelete(fault)),
    );
  });
}

function outsidePartition(table: StagedTable, { name }: Field, value: string): Fault[] {
  const partition = replacedPartition(table);
  if (partition?.field !== name) return [];
  const [start, own] = ["DATETIME(@run_time)", `CAST(${value} AS DATETIME)`].map(
    (time) => `DATETIME_TRUNC(${time}, ${partition.by})`,
  );
  const where = ` is outside the run's partition, the ${partition.by.toLowerCase()} that starts at `;
  return [
    [
      `${own} IS DISTINCT FROM ${start}`,
      text({ sql: `IFNULL(CAST(${value} AS STRING), 'NULL')` }, where, { sql: `${start}` }, ". Filter the SQL on {dt}"),
    ],
  ];
}

/** An expression that says why nothing may be loaded. It is NULL if every row is good and no two rows conflict. */
function refusal(table: StagedTable): string {
  const { uniqueKey, versionField, fields } = table;
  const lines = (query: string, most: number): { sql: string } => ({
    sql: `(SELECT STRING_AGG(${text("\n  ", { sql: "_starform_text" })}, '' ORDER BY _starform_text)
  FROM (SELECT DISTINCT ${query} ORDER BY 1 LIMIT ${most}))`,
  });
  const gives = `The SQL of ${table.table} gives `;
  const bad = text(
    gives,
    { sql: `(SELECT ${counted(`COUNT(${PROBLEM})`, "bad row", "bad rows").sql} FROM ${CHECKED})` },
    ", so nothing was loaded:",
    lines(`${PROBLEM} AS _starform_text FROM ${CHECKED} WHERE ${PROBLEM} IS NOT NULL`, SAMPLES),
  );
  if (uniqueKey.length === 0) return `(SELECT ${bad})`;
  const key = fingerprint(
    uniqueKey.map((name) => ({ name })),
    ROW,
  );
  const sample = `IF(${OP_COLUMN} IS NULL, SUBSTR(${fingerprint(fields, ROW)}, 1, ${LONGEST_SAMPLE}), 'a delete')`;
  const conflict = text(
    `${gives}different rows with the key `,
    { sql: "(SELECT MIN(_starform_key) FROM _starform_conflict)" },
    `${versionField ? ` and the same ${versionField}` : ""}, so nothing was loaded. Does a join match more than once? Rows of that key:`,
    lines(
      `${sample} AS _starform_text FROM ${ROWS} AND ${key} IN (SELECT _starform_key FROM _starform_conflict)`,
      SAMPLES,
    ),
  );
  return `(WITH _starform_conflict AS (SELECT (${conflictQuery(table, ROWS)}) AS _starform_key)\nSELECT IFNULL(${bad}, ${conflict}))`;
}

function insertRows(table: StagedTable, datasets: Datasets): string {
  const { uniqueKey, versionField, fields } = table;
  // Lines only order the rows that share a key and a version, and `refusal` has shown that such rows are equal. So each
  // group is numbered alone, since one numbering of all rows would put them all through one of BigQuery's workers.
  const ties = [...new Set([...uniqueKey, ...(versionField ? [versionField] : [])])].map((name) => ({ name }));
  const own = {
    [LOAD_COLUMN]: ID,
    [LINE_COLUMN]: uniqueKey.length > 0 ? `ROW_NUMBER() OVER (PARTITION BY ${columnsOf(ties).join(", ")})` : "1",
    [STAGED_AT_COLUMN]: "@staged_at",
    ...(loadsDelete(table) && { [OP_COLUMN]: OP_COLUMN }),
    ...(table.snapshot && { [AS_OF_COLUMN]: "@as_of" }),
  };
  return `INSERT INTO ${tablePath(stagingRef(table, datasets))} (${columnList(fields)}, ${Object.keys(own).join(", ")})
SELECT ${[...columnsOf(fields), ...Object.values(own)].join(", ")} FROM ${ROWS}`;
}

function insertInferredMembers(dimension: StagedTable, steps: readonly KeyStep[], datasets: Datasets): string {
  const wanted = steps.flatMap(({ inferredMember }, index) => {
    if (inferredMember?.dimension !== dimension) return [];
    const names = [...inferredMember.values.keys()];
    const columns = names.map((name, part) => `_starform_new${index}_${part} AS ${identifier(name)}`);
    return { names, query: `SELECT ${columns.join(", ")} FROM ${CHECKED} WHERE _starform_new${index}_0 IS NOT NULL` };
  });
  const values = dimension.fields.map((field) => {
    if (wanted[0]?.names.includes(field.name)) return `${ROW}.${identifier(field.name)}`;
    return field.name === dimension.deletedField ? "FALSE" : nullOf(field);
  });
  return `INSERT INTO ${tablePath(stagingRef(dimension, datasets))} (${columnList(dimension.fields)}, ${LOAD_COLUMN}, ${LINE_COLUMN}, ${STAGED_AT_COLUMN}, ${OP_COLUMN})
SELECT ${values.join(", ")}, ${ID} + 1, 1, @staged_at, '${OP.inferredMember}'
FROM (SELECT DISTINCT * FROM (${wanted.map(({ query }) => query).join("\nUNION ALL ")})) AS ${ROW}`;
}

/** An aggregate over the checked rows that gives the text of the run's notices, one on each line. */
function notices(table: StagedTable, steps: readonly KeyStep[]): string {
  const { history, versionField, deleteWhen } = table;
  const ifAny = (condition: string, one: string, many: string, rest: string): string =>
    `IF(COUNTIF(${condition}) > 0, ${text(counted(`COUNTIF(${condition})`, one, many), rest)}, ${NO_TEXT})`;
  const all = steps.flatMap(({ notice }, index) => notice?.of(`_starform_noted${index}`) ?? []);
  if (deleteWhen) all.push(ifAny(UNMATCHED, "delete names an id", "deletes name ids", " that no row has."));
  if (history && versionField !== undefined) {
    const rest = ` no ${versionField}, and so the oldest version: history keeps only the last such row of a key. Select one in the SQL.`;
    all.push(ifAny(`${ROW}.${identifier(versionField)} IS NULL`, "row has", "rows have", rest));
  }
  return `CONCAT(${["''", ...all.map((notice) => `IFNULL(${text({ sql: notice }, "\n")}, '')`)].join(", ")})`;
}
