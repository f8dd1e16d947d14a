/** Where a column's value comes from, which can be settled only once every dimension is known. */
import { hasTable, isCalendar, isSeeded } from "../model/traits.ts";
import type { Dimension, Entry } from "../model/types.ts";
import type { Column } from "./columns.ts";
import { namesOf } from "./draft.ts";
import type { References } from "./rules/references.ts";
import type { DeclaredEntry } from "./table.ts";

/** A dimension's references are never inferred: its own key is named like a reference to itself. */
export function linkDimension({ entry, columns }: DeclaredEntry<Entry>, references: References): void {
  for (const column of columns.sound) {
    const dimension = column.draft.references ? references.of(column) : undefined;
    if (dimension) column.field.references = dimension.table;
    if (!isSeeded(entry)) readFrom(column, dimension);
    else if (column.draft.from && !isCalendar(entry)) {
      const message = '"from" applies only to a table that is loaded, and to a Day or Time dimension.';
      const remedy = 'Remove it. For an earlier name, write "renamed_from".';
      column.draft.place.at("from").key.error("conflicting-keys", message, remedy);
    }
  }
}

/** Where a dimension's id is its key, `from` names the column that holds the key, like that of any other column. */
export function readFrom({ field, draft }: Column, dimension: Dimension | undefined): void {
  if (!draft.from) return;
  const place = draft.place.at("from");
  const [first, ...others] = namesOf(draft.from, place).map(({ name }) => name);
  if (first === undefined) return;
  if (dimension && findsKeys(dimension)) field.idsFrom = [first, ...others];
  else if (others.length === 0) field.from = first;
  else place.error("invalid-value", '"from" names several columns, but this is no reference by ids.', "Name one.");
}

const findsKeys = (dimension: Dimension): boolean =>
  isCalendar(dimension) || (hasTable(dimension) && !dimension.idFields.some((id) => dimension.uniqueKey.includes(id)));
