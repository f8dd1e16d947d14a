/** Gives each row of a query's result its keys, by the rules that `stores/load/` applies to the rows of a file. */
import { brokenKeyAdvice } from "../../../model/foreign-keys.ts";
import type { Intake } from "../../../model/intake.ts";
import { type CalendarFill, isMemberFill, type KeyFill, type MemberFill } from "../../../model/key-fills.ts";
import { hasUnknownRow, UNKNOWN_KEY } from "../../../model/keys.ts";
import type { Reference } from "../../../model/references.ts";
import { isIn, isStaged } from "../../../model/traits.ts";
import type { Field, StagedTable } from "../../../model/types.ts";
import { LIVE_COLUMN, type Lookup } from "../../lookup.ts";
import type { Datasets } from "../../names.ts";
import { hashKeySql } from "../hash-key.ts";
import { membersOf } from "../members.ts";
import { identifier, stringLiteral } from "../quote.ts";
import { counted, type Fault, firstFault, shown, text } from "./text.ts";
import { converted, limits, localText, nullOf, REQUIRED, typeOf, type ValueOptions } from "./values.ts";

/** The name of the subquery that has the result's rows with their converted values, and the column `DELETES`. */
export const TYPED = "_starform_typed";
/** The column that says whether the row is a delete. */
export const DELETES = "_starform_deletes";

export interface KeyContext extends ValueOptions {
  readonly table: StagedTable;
  readonly intake: Intake;
  readonly datasets: Datasets;
  /** Whether the stack has MySQL. */
  readonly hasMySql: boolean;
  /** The column of `TYPED` that holds an incoming field. */
  valueOf(name: string): string | undefined;
}

/** How one column gets its key. Its expressions read `TYPED`, and what `join` adds to that. */
export interface KeyStep {
  readonly field: Field;
  readonly key: string;
  readonly faults: readonly Fault[];
  readonly join?: string;
  /** Whether `join` reads the query's own rows. */
  readonly readsOwnRows?: boolean;
  /** The condition that the row is a delete whose id no row has, so that there is nothing to delete. */
  readonly matchesNone?: string;
  /** Where `when` holds, the dimension must first be given a row with these values, by column. */
  readonly inferredMember?: {
    readonly dimension: StagedTable;
    readonly when: string;
    readonly values: ReadonlyMap<string, string>;
  };
  /** `kept` is a value to keep for each row. `of` aggregates those values into the text of a notice, or into NULL. */
  readonly notice?: { readonly kept: string; of(kept: string): string };
}

export function keySteps(context: KeyContext): KeyStep[] {
  const { fills, identity } = context.intake;
  const needsOwnKey = identity && (identity.isHashed || context.table.deleteWhen);
  return [
    ...fills.map((fill, index) => {
      const step = referenceStep(fill, `_starform_found${index}`, context);
      return fill.foreignKey ? withForeignKey(step, fill, fill.foreignKey, `_starform_held${index}`, context) : step;
    }),
    ...(needsOwnKey ? [identityStep(identity, context)] : []),
  ];
}

function referenceStep(fill: KeyFill, alias: string, context: KeyContext): KeyStep {
  const { field, sources, missing } = fill;
  const step = isMemberFill(fill) ? memberStep(fill, alias, context) : calendarStep(fill, context);
  if (missing === "unknown" || missing === "infer") return { ...step, key: `IFNULL(${step.key}, ${UNKNOWN_KEY})` };
  if (!context.intake.columns.some(({ name, mode }) => name === field.name && mode === "REQUIRED")) return step;
  const names = sources.filter((source) => source !== field).map(({ name, from }) => from ?? name);
  const why = text(REQUIRED + (names.length > 0 ? `. Give it, or ${names.join(" and ")}` : ""));
  return { ...step, faults: [...step.faults, [`${step.key} IS NULL AND NOT (${step.matchesNone ?? "FALSE"})`, why]] };
}

/** Refuses a key that the dimension's table lacks. A member that `step` finds or infers needs no second look-up. */
function withForeignKey(
  step: KeyStep,
  fill: KeyFill,
  reference: Reference,
  alias: string,
  context: KeyContext,
): KeyStep {
  const { field, dimension, key } = reference;
  if (fill.by === "key" && !hasUnknownRow(dimension)) return step;
  const given = fill.by === "key" ? nullOf(field) : givenKey(field, context);
  const givenOrUnknown = hasUnknownRow(dimension) ? `IFNULL(${given}, ${UNKNOWN_KEY})` : given;
  const sought = isMemberFill(fill) ? givenOrUnknown : step.key;
  const join = joinMembers({ table: dimension, found: key, by: [key], inTable: true }, alias, [sought], context);
  const needsRow = isMemberFill(fill) ? `${step.key} = ${sought}` : `${sought} IS NOT NULL`;

  const named = shown(key.type === "BYTES" ? sought : `CAST(${sought} AS STRING)`);
  const lacks = (advice: string): string => text(`${dimension.table} has no row with ${key.name} `, named, advice);
  const reasons: Fault[] = [];
  if (hasUnknownRow(dimension))
    reasons.push([`${sought} = ${UNKNOWN_KEY}`, lacks(brokenKeyAdvice(dimension, "unknown row"))]);
  const outside = isMemberFill(fill) ? undefined : dayOutside(fill, sought);
  if (outside)
    reasons.push([
      outside.when,
      text({ sql: outside.day }, ` is ${outside.range}${brokenKeyAdvice(dimension, "day")}`),
    ]);
  const why = firstFault([...reasons, ["TRUE", lacks(brokenKeyAdvice(dimension))]]);
  return {
    ...step,
    faults: [...step.faults, [`NOT ${DELETES} AND ${alias}._starform_key IS NULL AND ${needsRow}`, why]],
    join: step.join ? `${step.join}\n${join}` : join,
    notice: undefined,
  };
}

const givenKey = (field: Field, { valueOf }: KeyContext): string => valueOf(field.name) ?? nullOf(field);

function calendarStep(fill: CalendarFill, context: KeyContext): KeyStep {
  const { field, missing } = fill;
  const [source] = fill.sources;
  const given = givenKey(field, context);
  const faults: Fault[] = [];
  let key = given;
  if (source) {
    const value = givenKey(source, context);
    const moment = source.anyMoment ? value : localText(value, source.type, context.timeZone);
    const made = calendarKey(fill, moment);
    key = `IFNULL(${given}, CAST(${made} AS ${typeOf(field)}))`;
    const why = text(shown(moment), ` has no ${fill.by === "day" ? "day" : "time of day"}`);
    faults.push([`${given} IS NULL AND ${moment} IS NOT NULL AND ${made} IS NULL`, why]);
  }
  const outside = dayOutside(fill, key);
  if (!outside) return { field, key, faults };

  const { day, when: isOutside, range } = outside;
  const remedy = 'Widen its generator with "from" or "to", and deploy';
  if (missing === "reject")
    return { field, key, faults: [...faults, [isOutside, text({ sql: day }, ` is ${range}. ${remedy}`)]] };
  const of = (kept: string): string => {
    const [first, last] = [{ sql: `MIN(${kept})` }, { sql: `MAX(${kept})` }];
    const which = `IF(${first.sql} = ${last.sql}, ${text("is ", first)}, ${text("lies between ", first, " and ", last)})`;
    const rows = counted(`COUNT(${kept})`, "row", "rows");
    return text("In ", rows, `, ${field.name} `, { sql: which }, `, ${range}. Its columns are NULL there. ${remedy}.`);
  };
  return { field, key, faults, notice: { kept: `IF(${isOutside}, ${day}, NULL)`, of } };
}

/** For a key of Day, gives its day, the condition that the generator does not reach that day, and its range in words. */
function dayOutside(fill: CalendarFill, key: string): { day: string; when: string; range: string } | undefined {
  const { days, missing, column } = fill;
  if (!days) return undefined;
  const [day, from, to] =
    column === "date"
      ? [`SUBSTR(CAST(${key} AS STRING), 1, 10)`, stringLiteral(days.from), stringLiteral(days.to)]
      : [`SAFE_CAST(${key} AS INT64)`, days.from.replaceAll("-", ""), days.to.replaceAll("-", "")];
  const when = `NOT ${DELETES} AND ${day} NOT BETWEEN ${from} AND ${to}${missing === "unknown" ? ` AND ${key} != ${UNKNOWN_KEY}` : ""}`;
  return { day, when, range: `outside ${days.table}, which runs from ${days.from} to ${days.to}` };
}

/** `moment` is text from `localText`. The key is NULL if that lacks the day or the time of day that the key needs. */
function calendarKey({ by, column }: CalendarFill, moment: string): string {
  const hasDay = `SUBSTR(${moment}, 5, 1) = '-'`;
  if (by === "day") {
    const day = `IF(${hasDay}, SUBSTR(${moment}, 1, 10), NULL)`;
    return column === "date" ? day : `CAST(REPLACE(${day}, '-', '') AS INT64)`;
  }
  const whole = `NULLIF(SUBSTR(${moment}, IF(${hasDay}, 12, 1), 8), '')`;
  const clock = by === "second" ? whole : `CONCAT(SUBSTR(${whole}, 1, 6), '00')`;
  if (column === "time") return clock;
  if (column === "time_key") return `CAST(REPLACE(${clock}, ':', '') AS INT64)`;
  const seconds = `TIME_DIFF(CAST(${clock} AS TIME), TIME '00:00:00', SECOND)`;
  return column === "minute_of_day" ? `DIV(${seconds}, 60)` : seconds;
}

function memberStep(fill: MemberFill, alias: string, context: KeyContext): KeyStep {
  const { field, dimension, key, by, ids, sources, missing } = fill;
  const { table } = context;
  const given = givenKey(field, context);
  // An id that is also a column of the table may have another type there.
  const parts = sources.map((source, index) =>
    converted(ids[index] as Field, givenKey(source, context), source.type, { ...context, mysql: false }),
  );
  const id = parts.map(({ value }) => value);
  const exempt = missing === "reject" || key.type !== "INTEGER" ? [] : [`${given} != ${UNKNOWN_KEY}`];
  // An id with a part missing names no row. The other parts may be there for another dimension.
  const hasId = [
    ...(by === "key" ? exempt : [`${given} IS NULL`]),
    ...sources.map((source) => `${givenKey(source, context)} IS NOT NULL`),
  ].join(" AND ");
  const sought = by === "hash" ? [hashKeySql(id)] : id;
  const own = ids.map((part) => givenKey(part, context));
  const ownRows = by === "hash" ? [hashKeySql(own), hashKeySql(own)] : [givenKey(key, context), ...own];
  const members = { table: dimension, found: key, by: by === "lookup" ? ids : [key], inTable: fill.isDeclared };
  const join = joinMembers(members, alias, sought, context, dimension === table ? ownRows : undefined);

  const found = `${alias}._starform_key`;
  const names = sources.map(({ name, from }) => from ?? name).join(" and ");
  const named = [`${names} `, ...id.flatMap((part, index) => [...(index > 0 ? [", "] : []), shown(part)])];
  const isAbsent = `${hasId} AND ${found} IS NULL AND NOT ${DELETES}`;
  const faults: Fault[] = [
    ...parts.flatMap((part) => part.faults.map(([when, why]): Fault => [`${hasId} AND ${when}`, why])),
    [
      `${hasId} AND ${alias}._starform_keys > 1`,
      text(
        `${dimension.table} has `,
        { sql: `${alias}._starform_keys` },
        " rows with ",
        ...named,
        `. Give ${field.name} itself`,
      ),
    ],
  ];
  const step = (ifAbsent: string): KeyStep => ({
    field,
    faults,
    join,
    readsOwnRows: dimension === table,
    key: `IF(${hasId}, IFNULL(${found}, ${ifAbsent}), ${given})`,
    ...(by === "lookup" && { matchesNone: `${DELETES} AND ${hasId} AND ${found} IS NULL` }),
  });

  if (missing === "infer" && isStaged(dimension)) {
    const inDimension = { ...context, mysql: context.hasMySql && isIn("mysql", dimension) };
    const tooLong = ids.flatMap((part, index) => limits(part, id[index] ?? "", inDimension));
    faults.push(...tooLong.map(([when, why]): Fault => [`${isAbsent} AND ${when}`, why]));
    const values = new Map([
      [key.name, sought.join()],
      ...ids.map(({ name }, index) => [name, id[index] ?? ""] as const),
    ]);
    return { ...step(sought.join()), inferredMember: { dimension, when: isAbsent, values } };
  }
  if (missing !== "unknown" || table.uniqueKey.includes(field.name)) {
    const why = missing === "unknown" ? `, and -1 would make one row of all that differ only in ${field.name}` : "";
    const remedy = dimension === table ? "Add that row" : `Load and merge ${dimension.table} first`;
    faults.push([isAbsent, text(`${dimension.table} has no row with `, ...named, `${why}. ${remedy}`)]);
  }
  return step(by === "lookup" ? "NULL" : `IF(${DELETES}, ${sought.join()}, NULL)`);
}

function identityStep({ key, ids, isHashed }: NonNullable<Intake["identity"]>, context: KeyContext): KeyStep {
  const { table } = context;
  const names = ids.map(({ name }) => name).join(" and ");
  const [given, id] = [givenKey(key, context), ids.map((part) => givenKey(part, context))];
  const hasId = id.map((part) => `${part} IS NOT NULL`).join(" AND ");
  const faults: Fault[] = [[`${given} IS NULL AND NOT (${hasId})`, text(`${REQUIRED}. Give it, or ${names}`)]];
  if (isHashed) {
    const made = hashKeySql(id);
    const why = text(
      `Starform makes the key from ${names}, and that gives `,
      { sql: made },
      ", not ",
      { sql: given },
      ". Leave it out",
    );
    return { field: key, key: `IFNULL(${made}, ${given})`, faults: [...faults, [`${made} != ${given}`, why]] };
  }
  // Only a delete may leave the key out. It can name a row of the same result.
  const alias = "_starform_own";
  const count = `${alias}._starform_keys`;
  return {
    field: key,
    key: `IFNULL(${given}, ${alias}._starform_key)`,
    faults: [
      ...faults,
      [`${given} IS NULL AND ${count} > 1`, text({ sql: count }, ` rows have this ${names}. Give the key itself`)],
    ],
    join: joinMembers({ table, found: key, by: ids }, alias, id, context, [given, ...id]),
    readsOwnRows: true,
    matchesNone: `${DELETES} AND ${given} IS NULL AND ${count} IS NULL`,
  };
}

/** A delete of the row -1 is a fault, because that row stands for every missing member. */
export const deletesUnknownRow = (table: StagedTable, key: string): Fault[] =>
  table.deleteWhen && hasUnknownRow(table)
    ? [[`${DELETES} AND ${key} = ${UNKNOWN_KEY}`, text("-1 stands for every missing member, and is never deleted")]]
    : [];

/**
 * Joins at most one row to each row of the result. Its `_starform_key` is the key of the id that is sought, and
 * `_starform_keys` is the number of keys that have this id. If the id is in several places, a row of the result itself,
 * whose key and ids `ownRows` gives, wins over a live row of the table, and that wins over a deleted one.
 */
function joinMembers(
  lookup: Lookup,
  alias: string,
  sought: readonly string[],
  { datasets }: KeyContext,
  ownRows?: readonly string[],
): string {
  const { found: key, by } = lookup;
  const ids = by.map((_, index) => `_starform_by${index}`);
  const exact = ({ name, type }: Field): string =>
    type === "STRING" ? `COLLATE(_starform_member.${identifier(name)}, '')` : `_starform_member.${identifier(name)}`;
  const columns = [`${exact(key)} AS _starform_held`, ...by.map((id, index) => `${exact(id)} AS ${ids[index]}`)];
  const members = membersOf(lookup, datasets);
  const own = ownRows ? `\n    UNION ALL SELECT ${ownRows.join(", ")}, 2 FROM ${TYPED} WHERE NOT ${DELETES}` : "";
  return `LEFT JOIN (SELECT ${ids.join(", ")}, MIN(_starform_held) AS _starform_key, COUNT(DISTINCT _starform_held) AS _starform_keys FROM (
  SELECT * FROM (SELECT ${columns.join(", ")}, ${LIVE_COLUMN} FROM ${members} AS _starform_member${own})
  WHERE TRUE QUALIFY ${LIVE_COLUMN} = MAX(${LIVE_COLUMN}) OVER (PARTITION BY ${ids.join(", ")})
) GROUP BY ${ids.join(", ")}) AS ${alias} ON ${ids.map((id, index) => `${alias}.${id} = ${sought[index]}`).join(" AND ")}`;
}
