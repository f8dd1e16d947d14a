/** Gives each reference of a row its key. */
import { hashKey, UNKNOWN_KEY } from "../../model/keys.ts";
import type { CalendarRule, MemberRule, RowRules } from "../../model/row-rules.ts";
import { quote } from "../../model/suggest.ts";
import type { Field, Row, Value } from "../../model/types.ts";
import { incomingName } from "../names.ts";
import { fieldConverter, MISSING, Refusal } from "../values/index.ts";
import { calendarKey, dayOutside, describeDays, WIDEN_DAYS } from "./calendar.ts";
import { AbsentMember, columnNamed, type FillerContext, type KeyFiller, type RowNote } from "./filler.ts";
import { type Id, idText } from "./finder.ts";

const MOST_HASHES = 50_000;

export function referenceFiller(rule: CalendarRule | MemberRule, context: FillerContext): KeyFiller {
  const { column, sources, missing } = rule;
  const filler = rule.kind === "member" ? memberFiller(rule, context) : calendarFiller(rule, context);
  const field = columnNamed(context.rules, column);
  const others = sources.filter((source) => source !== column);
  const remedy = others.length > 0 ? `. Give it, or ${incomingNames(context.rules, others)}` : "";
  const ifNull = field.mode === "REQUIRED" ? new Refusal(MISSING.reason + remedy) : null;
  const convert = fieldConverter({ ...field, mode: "NULLABLE" }, {});
  const unknown = missing === "unknown" || missing === "infer" ? UNKNOWN_KEY : null;
  // A deploy adds the row -1. A table that was made some other way gets it from the first load that needs it.
  const unknownRow =
    rule.kind === "member" && rule.takesMembers
      ? { dimension: rule.dimension, row: { [rule.key]: UNKNOWN_KEY } }
      : undefined;
  return {
    ...filler,
    key(row, isDelete, notes) {
      const found = filler.key(row, isDelete, notes);
      if (found === undefined || found instanceof Refusal) return found;
      const key = found ?? unknown;
      if (unknownRow && key === UNKNOWN_KEY && !isDelete) notes.push(unknownRow);
      return key === null ? ifNull : key === row[column] ? key : convert(key);
    },
  };
}

function incomingNames({ fields }: RowRules, names: readonly string[]): string {
  return names.map((name) => incomingName(fields.find((field) => field.name === name) ?? { name })).join(" and ");
}

function calendarFiller(rule: CalendarRule, { rules }: FillerContext): KeyFiller {
  const { column, days, missing } = rule;
  const [source] = rule.sources;
  const keyOf = calendarKey(rule, rules.timeZone);
  return {
    column,
    key(row, isDelete, notes) {
      const moment = source === undefined ? null : row[source];
      const key = row[column] ?? (typeof moment === "string" ? keyOf(moment) : null);
      if (key === null || key instanceof Refusal || isDelete || !days) return key;
      const day = key === UNKNOWN_KEY && missing === "unknown" ? undefined : dayOutside(days, rule.form, String(key));
      if (day === undefined) return key;
      if (missing === "reject") return new Refusal(`${day} is outside ${describeDays(days)}. ${WIDEN_DAYS}`);
      notes.push({ kind: "outside", column, rows: 1, first: day, last: day });
      return key;
    },
  };
}

function memberFiller(rule: MemberRule, { rules, finderOf }: FillerContext): KeyFiller {
  const { column, dimension, key, by, ids, sources, missing } = rule;
  const finder = finderOf(rule.lookup);
  // An id that is also a column of the table may have another type there.
  const parts = sources.map((name, index) => ({
    name,
    convert: fieldConverter({ ...(ids[index] as Field), mode: "NULLABLE" }, {}),
  }));
  const names = incomingNames(rules, sources);
  const inKey = rules.uniqueKey.includes(column);
  const hashOf = rememberedHashes();
  const sought = (id: Id): Id => (by === "hash" ? [hashOf(id)] : id);

  function givenId(row: Row): Id | Refusal | undefined {
    if (by !== "key" && (row[column] ?? null) !== null) return undefined;
    const id = parts.map(({ name, convert }) => convert(row[name]));
    // An id with a part missing names no row. The other parts may be there for another dimension.
    if (id.includes(null) || (by === "key" && id[0] === UNKNOWN_KEY && missing !== "reject")) return undefined;
    return id.find((part) => part instanceof Refusal) ?? (id as Id);
  }

  function keyOf(row: Row, isDelete: boolean, notes: RowNote[]): Value | Refusal | undefined {
    const id = givenId(row);
    if (id === undefined || id instanceof Refusal) return id ?? row[column] ?? null;
    const wanted = sought(id);
    if (isDelete && by !== "lookup") return wanted[0];
    const found = finder.valuesOf(wanted);
    if (found.length === 1) return found[0];
    const named = `${names} ${quote(id.join(","))}`;
    if (found.length > 1)
      return new Refusal(`${dimension} has ${found.length} rows with ${named}. Give ${column} itself`);
    if (isDelete) return undefined;
    if (missing === "infer" && rule.takesMembers) {
      const idColumns = Object.fromEntries(ids.map(({ name }, index) => [name, id[index] ?? null]));
      notes.push({ dimension, row: { ...idColumns, [key]: wanted[0] ?? null } });
      return wanted[0];
    }
    if (missing === "unknown" && !inKey) return UNKNOWN_KEY;
    const why = missing === "unknown" ? `, and -1 would make one row of all that differ only in ${column}` : "";
    const remedy = rule.isSelf ? "Add that row" : `Load and merge ${dimension} first`;
    return new AbsentMember(`${dimension} has no row with ${named}${why}. ${remedy}`);
  }

  function idOf(row: Row): Id | undefined {
    const id = givenId(row);
    return id === undefined || id instanceof Refusal ? undefined : sought(id);
  }

  function memberOf(row: Row): [Id, Value] | undefined {
    const id = ids.map(({ name }) => row[name] ?? null);
    if (id.includes(null)) return undefined;
    const own = by === "hash" ? hashOf(id) : (row[key] ?? null);
    return own === null ? undefined : [sought(id), own];
  }

  const ofOwnRows = rule.isSelf && { memberOf, looksAhead: true };
  return { column, key: keyOf, lookup: { index: rule.lookup, finder, idOf, ...ofOwnRows } };
}

/** Facts name the same few ids again and again, and each is asked for more than once. */
function rememberedHashes(): (id: Id) => string {
  const hashes = new Map<string, string>();
  return (id) => {
    const text = idText(id);
    let hash = hashes.get(text);
    if (hash === undefined) {
      if (hashes.size >= MOST_HASHES) hashes.clear();
      hashes.set(text, (hash = hashKey(id as string[])));
    }
    return hash;
  };
}
