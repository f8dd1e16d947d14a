/** Refuses a key that would break a declared foreign key. The dimension's table decides, since the schema may be ahead of it. */
import { UNKNOWN_KEY } from "../../model/keys.ts";
import type { CalendarRule, ForeignKeyRule, MemberRule } from "../../model/row-rules.ts";
import { quote } from "../../model/suggest.ts";
import type { Row, Value } from "../../model/types.ts";
import { fieldConverter, Refusal } from "../values/index.ts";
import { calendarKey, dayOutside, describeDays } from "./calendar.ts";
import { AbsentMember, columnNamed, type FillerContext, isInferredMember, type KeyFiller } from "./filler.ts";

/** `filling` is the rule that has filled the column by now. This one changes no key. */
export function foreignKeyFiller(
  rule: ForeignKeyRule,
  filling: CalendarRule | MemberRule,
  { rules, finderOf }: FillerContext,
): KeyFiller {
  const { column, dimension, key, days, advice } = rule;
  const { missing, sources } = filling;
  const finder = finderOf(rule.lookup);
  const calendar = filling.kind === "calendar" ? filling : undefined;
  const keyOfMoment = calendar && calendarKey(calendar, rules.timeZone);
  const convert = fieldConverter({ ...columnNamed(rules, column), mode: "NULLABLE" }, {});
  const unknown = rule.checksUnknownRow ? UNKNOWN_KEY : null;

  /** The key that the row will have, unless `filling` finds it in the table or infers a member. */
  function expectedKey(row: Row): Value {
    const given = filling.by === "key" ? null : (row[column] ?? null);
    if (given !== null) return given;
    const moment = sources[0] === undefined ? undefined : row[sources[0]];
    const made = keyOfMoment && typeof moment === "string" ? keyOfMoment(moment) : unknown;
    const converted = made instanceof Refusal ? made : convert(made);
    return converted instanceof Refusal ? null : converted;
  }

  return {
    column,
    lookup: {
      index: rule.lookup,
      finder,
      idOf(row) {
        const expected = expectedKey(row);
        return expected === null ? undefined : [expected];
      },
    },
    key(row, isDelete, notes) {
      const value = row[column] ?? null;
      if (value === null || isDelete || !finder.knows([value]) || finder.valuesOf([value]).length > 0) return value;
      if (notes.some((note) => isInferredMember(note) && note.dimension === dimension && note.row[key] === value))
        return value;
      const isUnknown = value === UNKNOWN_KEY && (missing === "unknown" || missing === "infer");
      const day = calendar && days && !isUnknown ? dayOutside(days, calendar.form, String(value)) : undefined;
      // `filling` has refused these already, and one message is enough.
      if (filling.by === "key" ? !isUnknown : day !== undefined && missing === "reject") return value;
      if (day !== undefined && days) return new Refusal(`${day} is outside ${describeDays(days)}${advice.day}`);
      const remedy = isUnknown ? advice.unknownRow : advice.row;
      return new AbsentMember(`${dimension} has no row with ${key} ${quote(String(value))}${remedy}`);
    },
  };
}
