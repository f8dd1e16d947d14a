/** How a column of a query's result becomes a field's value. As in `rows/values/`, no value is changed to fit. */
import type { IncomingField } from "../../../model/key-fills.ts";
import { mysqlDecimal, mysqlLength } from "../../../model/mysql-types.ts";
import type { Field, FieldType } from "../../../model/types.ts";
import { bigQueryField } from "../fields.ts";
import { identifier, stringLiteral } from "../quote.ts";
import { castType } from "../types.ts";
import { type Fault, faultIn, firstFault, shown, text } from "./text.ts";

export interface ValueOptions {
  /** Whether a value that MySQL cannot hold is refused too. */
  readonly mysql: boolean;
  readonly timeZone: string | undefined;
}

/** An expression for a field's value, and the faults that would make its row bad. */
export interface Conversion {
  readonly value: string;
  readonly faults: readonly Fault[];
}

export const REQUIRED = "a value is required";

const DECIMALS: readonly FieldType[] = ["NUMERIC", "BIGNUMERIC"];
const NUMBERS: readonly FieldType[] = ["INTEGER", "FLOAT", ...DECIMALS];
const DAYS: readonly FieldType[] = ["DATE", "DATETIME", "TIMESTAMP"];
const CONVERTIBLE: readonly FieldType[] = [...NUMBERS, ...DAYS, "TIME", "STRING"];

const DATE = "[0-9]{4}-[0-9]{2}-[0-9]{2}";
const CLOCK = "([01][0-9]|2[0-3]):[0-5][0-9]:[0-5][0-9]([.][0-9]{1,6})?";
/** Only text of these forms is cast. A cast would round text that has more digits, and would guess at other spellings. */
const SPELLINGS: Partial<Record<FieldType, string>> = {
  INTEGER: "[+-]?[0-9]+",
  FLOAT: "[+-]?[0-9]+([.][0-9]+)?([eE][+-]?[0-9]{1,2})?",
  NUMERIC: "[+-]?[0-9]+([.][0-9]{1,9}0*)?",
  BIGNUMERIC: "[+-]?[0-9]+([.][0-9]{1,38}0*)?",
  BOOLEAN: "(?i:true|false)",
  DATE,
  TIME: CLOCK,
  DATETIME: `${DATE}([T ]${CLOCK})?`,
  TIMESTAMP: `${DATE}([T ]${CLOCK}(Z|[+-][0-9]{2}(:[0-9]{2})?)?)?`,
};

export const typeOf = (field: Field): string => castType(bigQueryField(field));

export const nullOf = (field: Field): string =>
  field.mode === "REPEATED" ? `${typeOf(field)}[]` : `CAST(NULL AS ${typeOf(field)})`;

const plain = (type: FieldType): Field => ({ name: "", type, mode: "NULLABLE" });

const safeCast = (value: string, type: FieldType): string => `SAFE_CAST(${value} AS ${typeOf(plain(type))})`;

interface ColumnType {
  readonly name: string;
  readonly type: string;
  readonly mode?: string;
  readonly fields?: readonly ColumnType[];
  readonly rangeElementType?: { readonly type: string };
}

/** A column's type as BigQuery's API describes it, in one text. The order and letter case of members do not count. */
export function signatureOf({ type, mode, fields, rangeElementType }: ColumnType): string {
  const members = fields?.map((member) => `${member.name.toLowerCase()} ${signatureOf(member)}`).sort();
  const inner = members?.join(", ") ?? rangeElementType?.type;
  const single = inner ? `${type}<${inner}>` : type;
  return mode === "REPEATED" ? `ARRAY<${single}>` : single;
}

/** How `given` is converted, by the signature of each type that the field takes. The field's own type comes first. */
export function readersOf(field: IncomingField, given: string, options: ValueOptions): Map<string, Conversion> {
  const readers = new Map<string, Conversion>();
  if (!field.anyMoment) readers.set(signatureOf(bigQueryField(field)), sameType(field, given, options, 0));
  for (const type of field.anyMoment ? [...DAYS, ...CONVERTIBLE] : CONVERTIBLE) {
    // INTEGER is also the type of a bare NULL, which any field takes.
    if (!readers.has(type) && (type === "INTEGER" || valueAs(field, given, type, options) !== undefined))
      readers.set(type, converted(field, given, type, options));
  }
  return readers;
}

/** Converts `given`, whose type is `from`, to a value of the field. */
export function converted(field: IncomingField, given: string, from: FieldType, options: ValueOptions): Conversion {
  const value = valueAs(field, given, from, options);
  const wanted = field.anyMoment ? "a date or a time" : signatureOf(bigQueryField(field));
  if (value === undefined) {
    const why = text(`expected ${wanted}, but found the ${from} `, shown(given));
    return {
      value: field.anyMoment ? nullOf(plain("STRING")) : nullOf(field),
      faults: [[`${given} IS NOT NULL`, why]],
    };
  }
  const remedy = from === "STRING" ? "Parse it" : NUMBERS.includes(from) ? "Round it" : "Convert it";
  const lost: Fault = [
    `${given} IS NOT NULL AND ${value} IS NULL`,
    text(shown(given), ` cannot be held exactly as ${wanted}. ${remedy} in the SQL`),
  ];
  return { value, faults: [...(value === given ? [] : [lost]), ...limits(field, value, options)] };
}

/** A moment as the text of a local date, time or both. Only a TIMESTAMP is moved to the zone. */
export function localText(moment: string, type: FieldType, timeZone: string | undefined): string {
  const local = type === "TIMESTAMP" ? `DATETIME(${moment}, ${stringLiteral(timeZone ?? "UTC")})` : moment;
  return `CAST(${local} AS STRING)`;
}

/** The expression is NULL where converting would change the value. There is none if the field takes no such type. */
function valueAs(field: IncomingField, given: string, from: FieldType, { timeZone }: ValueOptions): string | undefined {
  if (field.mode === "REPEATED") return undefined;
  if (!field.anyMoment) return scalarAs(field.type, given, from, timeZone);
  const types = ["DATE", "TIME", "TIMESTAMP"] as const;
  if (from === "STRING")
    return `COALESCE(${types.map((type) => localText(scalarAs(type, given, from, timeZone) ?? "", type, timeZone)).join(", ")})`;
  return from === "TIME" || DAYS.includes(from) ? localText(given, from, timeZone) : undefined;
}

function scalarAs(to: FieldType, given: string, from: FieldType, timeZone: string | undefined): string | undefined {
  if (to === from) return given;
  const cast = safeCast(given, to);
  const ifSame = (value: string, back: string): string => `IF(${back} = ${given}, ${value}, NULL)`;
  if (from === "STRING") {
    const spelling = SPELLINGS[to];
    if (!spelling) return undefined;
    const isPlain = `REGEXP_CONTAINS(COLLATE(${given}, ''), ${stringLiteral(`^${spelling}$`)})`;
    // A cast makes infinity of a number that is too large for a FLOAT.
    return `IF(${to === "FLOAT" ? `${isPlain} AND NOT IS_INF(${cast})` : isPlain}, ${cast}, NULL)`;
  }
  if (to === "STRING") return from === "INTEGER" || from === "DATE" ? cast : undefined;
  if (to === "BOOLEAN") return from === "INTEGER" ? `CASE ${given} WHEN 1 THEN TRUE WHEN 0 THEN FALSE END` : undefined;
  if (DAYS.includes(to) && DAYS.includes(from)) {
    // Where a day does not start in UTC, only the user knows which zone is meant.
    const crossesZones = [to, from].includes("TIMESTAMP") && (timeZone !== undefined || to === "DATETIME");
    return crossesZones ? undefined : ifSame(cast, safeCast(cast, from));
  }
  if (!NUMBERS.includes(to) || !NUMBERS.includes(from)) return undefined;
  if (to === "FLOAT" && DECIMALS.includes(from)) return cast;
  if (from !== "FLOAT") return ifSame(cast, safeCast(cast, from));
  // From 2^53 on, a FLOAT cannot hold every whole number, so its last digits may already be wrong.
  const ifSafe = (value: string): string => `IF(ABS(${given}) < ${2 ** 53}, ${value}, NULL)`;
  if (to === "INTEGER") return ifSame(ifSafe(cast), `TRUNC(${given})`);
  const decimal = safeCast(shortestText(given), to);
  return ifSame(ifSafe(decimal), safeCast(safeCast(decimal, "STRING"), from));
}

/**
 * The fewest digits that stand for a FLOAT, as a load writes it, so that 0.1 does not bring the digits of its binary
 * error. A cast to STRING would not do: where 15 digits are too few, it gives 17, even if 16 are enough.
 */
function shortestText(float: string): string {
  const withDigits = (digits: number): string => `FORMAT('%.${digits}g', ${float})`;
  const ifEnough = (text: string): string => `WHEN ${safeCast(text, "FLOAT")} THEN ${text}`;
  return `CASE ${float} ${ifEnough(withDigits(15))} ${ifEnough(withDigits(16))} ELSE ${withDigits(17)} END`;
}

/**
 * Checks a value that already has the field's type. A STRUCT goes into a table by position, so its members are put in
 * the schema's order.
 */
function sameType(field: Field, given: string, options: ValueOptions, depth: number): Conversion {
  // MySQL keeps nested data as JSON, where its limits for columns do not apply.
  const inner = (part: Field, value: string, label: string): Conversion => {
    const checked = sameType(part, value, { ...options, mysql: false }, depth + 1);
    const missing: Fault[] = part.mode === "REQUIRED" ? [[`${value} IS NULL`, text(REQUIRED)]] : [];
    const faults = [...missing, ...checked.faults].map(([when, why]): Fault => [
      when,
      text(`in ${label}, `, { sql: why }),
    ]);
    return { ...checked, faults };
  };
  if (field.mode === "REPEATED") {
    const [item, place] = [`_starform_item${depth}`, `_starform_place${depth}`];
    const { value, faults } = inner({ ...field, mode: "REQUIRED" }, item, "an item");
    return {
      value: `ARRAY(SELECT ${value} FROM UNNEST(${given}) AS ${item} WITH OFFSET AS ${place} WHERE ${item} IS NOT NULL ORDER BY ${place})`,
      faults: [faultIn(`(SELECT MIN(${firstFault(faults)}) FROM UNNEST(${given}) AS ${item})`)],
    };
  }
  if (!field.fields) {
    // The query's column may have a collation that ignores case, under which the keys `a` and `A` would be one.
    const value = field.type === "STRING" ? `COLLATE(${given}, '')` : given;
    return { value, faults: limits(field, given, options) };
  }
  const members = field.fields.map((member) => ({
    name: identifier(member.name),
    ...inner(member, `${given}.${identifier(member.name)}`, member.name),
  }));
  return {
    value: `IF(${given} IS NULL, NULL, STRUCT(${members.map(({ name, value }) => `${value} AS ${name}`).join(", ")}))`,
    faults: members.flatMap(({ faults }) =>
      faults.map(([when, why]): Fault => [`${given} IS NOT NULL AND ${when}`, why]),
    ),
  };
}

/** The faults of a value that the column would refuse, cut or round. */
export function limits(field: Field, value: string, { mysql }: ValueOptions): Fault[] {
  const { type, maxLength } = field;
  if (type === "STRING" || type === "BYTES") {
    const most = Math.min(maxLength ?? Infinity, mysql ? mysqlLength(field) : Infinity);
    const limit =
      most === maxLength ? `the column holds ${most}` : `MySQL holds ${most}. Raise the column's length in the schema`;
    const [length, unit] =
      type === "STRING" ? [`CHAR_LENGTH(${value})`, "characters"] : [`BYTE_LENGTH(${value})`, "bytes"];
    const why = text("the value is too long: it has ", { sql: length }, ` ${unit}, and ${limit}`);
    return most === Infinity ? [] : [[`${length} > ${most}`, why]];
  }
  if (type === "FLOAT" && mysql)
    return [[`(IS_NAN(${value}) OR IS_INF(${value}))`, text("MySQL cannot hold ", { sql: value })]];
  // A cast to BIGNUMERIC lets some numbers of 39 whole digits through, where a load takes 38.
  const isNarrowed = field.precision !== undefined || type === "BIGNUMERIC";
  if (!DECIMALS.includes(type) || !isNarrowed) return [];
  const declared = { precision: field.precision ?? 76, scale: field.precision === undefined ? 38 : (field.scale ?? 0) };
  const { precision, scale } = mysql ? mysqlDecimal(field) : declared;
  const whole = Math.min(precision - scale, declared.precision - declared.scale);
  return [
    [
      `${value} != TRUNC(${value}, ${scale})`,
      text(shown(value), ` has more than the column's ${scale} decimal places. Round it in the SQL`),
    ],
    [
      `ABS(${value}) >= ${safeCast(`'1${"0".repeat(whole)}'`, type)}`,
      text(shown(value), ` has more than the column's ${whole} digits before the point`),
    ],
  ];
}
