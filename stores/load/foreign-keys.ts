/** Refuses a key that would break a declared foreign key. The dimension's table decides, since the schema may be ahead of it. */
import { brokenKeyAdvice } from "../../model/foreign-keys.ts";
import { isMemberFill, type KeyFill } from "../../model/key-fills.ts";
import { hasUnknownRow, UNKNOWN_KEY } from "../../model/keys.ts";
import type { Reference } from "../../model/references.ts";
import { quote } from "../../model/suggest.ts";
import { isSeeded } from "../../model/traits.ts";
import type { Row, Value } from "../../model/types.ts";
import { calendarKey, dayOutside } from "../../rows/keys/calendar.ts";
import { fieldConverter, Refusal } from "../../rows/values/index.ts";
import { Finder } from "./lookup.ts";
import type { KeyFiller, FillerContext } from "./references.ts";

/** It comes after the step that fills the column, and changes no key. */
export function foreignKeyStep(
  fill: KeyFill,
  { dimension, key }: Reference,
  { stores, model }: FillerContext,
): KeyFiller {
  const { field, sources, missing } = fill;
  const finder = new Finder(stores, { table: dimension, found: key, by: [key], inTable: true });
  const calendar = isMemberFill(fill) ? undefined : fill;
  const keyOfMoment = calendar && calendarKey(calendar, model.timeZone);
  const convert = fieldConverter({ ...field, mode: "NULLABLE" }, {});
  // A load can add the row -1 to any other dimension.
  const unknown = isSeeded(dimension) && hasUnknownRow(dimension) ? UNKNOWN_KEY : null;

  /** The key that the row will have, unless the step before this one finds it in the table or infers a member. */
  function expectedKey(row: Row): Value {
    const given = fill.by === "key" ? null : (row[field.name] ?? null);
    if (given !== null) return given;
    const moment = keyOfMoment && sources[0] && row[sources[0].name];
    const made = keyOfMoment && typeof moment === "string" ? keyOfMoment(moment) : unknown;
    const converted = made instanceof Refusal ? made : convert(made);
    return converted instanceof Refusal ? null : converted;
  }

  return {
    field,
    finder,
    idOf(row) {
      const expected = expectedKey(row);
      return expected === null ? undefined : [expected];
    },
    key(row, isDelete, inferred) {
      const value = row[field.name] ?? null;
      if (value === null || isDelete || finder.valuesOf([value])?.length !== 0) return value;
      if (inferred.some((member) => member.dimension === dimension && member.row[key.name] === value)) return value;
      const isUnknown = value === UNKNOWN_KEY && hasUnknownRow(dimension);
      const day = calendar && !isUnknown ? dayOutside(calendar, String(value)) : undefined;
      // The step before this one has refused these.
      if (fill.by === "key" ? !isUnknown : day !== undefined && missing === "reject") return value;
      if (day !== undefined && calendar?.days) {
        const range = `${dimension.table}, which runs from ${calendar.days.from} to ${calendar.days.to}`;
        return new Refusal(`${day} is outside ${range}${brokenKeyAdvice(dimension, "day")}`);
      }
      const advice = brokenKeyAdvice(dimension, isUnknown ? "unknown row" : "row");
      return new Refusal(`${dimension.table} has no row with ${key.name} ${quote(String(value))}${advice}`);
    },
  };
}
