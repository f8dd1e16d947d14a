/** The rules that hold between a table and the dimensions that it refers to. */
import { loadsDelete, remembersDeleted } from "../../model/deletes.ts";
import { obstacleToForeignKey } from "../../model/foreign-keys.ts";
import { idsOfReference, joinsOf, MOST_JOINS, type Reference, referencesOf } from "../../model/references.ts";
import { listOf, quote } from "../../model/suggest.ts";
import { hasTable, isCalendar, isSeeded } from "../../model/traits.ts";
import type { Dimension, Entry, Fact, Model, Table } from "../../model/types.ts";
import { isOneOf, typeOf } from "../columns.ts";
import type { Place } from "../report.ts";
import type { DeclaredEntry } from "../table.ts";
import { TIME_TYPES } from "./layout.ts";
import { checkViews } from "./views.ts";

export function checkStar(
  model: Model,
  all: readonly DeclaredEntry<Entry>[],
  facts: readonly DeclaredEntry<Fact>[],
): void {
  const referrers = new Map<Entry, Table>();
  for (const declared of all) {
    if (!hasTable(declared.entry)) continue;
    const references = referencesOf(model, declared.entry);
    for (const { dimension } of references) referrers.set(dimension, declared.entry);
    checkIdsFrom(references, declared);
  }
  for (const { entry, place } of all) {
    const referrer = referrers.get(entry);
    if (!referrer || !loadsDelete(entry) || remembersDeleted(entry)) continue;
    const message = `${referrer.table} refers to ${entry.table}, and would be left with keys that mean nothing.`;
    const remedy = 'Add "history: true", or a "deleted_field", so that a deleted row can still be found.';
    place.at(entry.snapshot ? "snapshot" : "delete_when").error("invalid-delete", message, remedy);
  }
  const advise = usesLaterKeys(model, all) ? "warn" : "hint";
  const byId = new Map(model.dimensions.flatMap(idEntry));
  for (const fact of facts) {
    checkForeignKeys(model, fact);
    checkAsOf(model, fact, advise);
    checkLooseIds(model, fact, byId, advise);
  }
  checkViews(model, all);
}

type Advise = keyof Pick<Place, "warn" | "hint">;

/** A schema of release 1 must still pass `--strict`, so what is a warning elsewhere is a hint there. */
function usesLaterKeys(model: Model, all: readonly DeclaredEntry<Entry>[]): boolean {
  const keys = ["read", "keys", "missing", "snapshot", "track", "asOf", "deleteWhen", "deletedField"];
  const uses = ({ entry }: DeclaredEntry<Entry>): boolean =>
    keys.some((key) => key in entry) ||
    ["sql", "pipeline"].includes(entry.source?.kind ?? "") ||
    (!isCalendar(entry) && entry.fields.some((field) => field.from ?? field.idsFrom));
  return model.timeZone !== undefined || model.inputs !== undefined || all.some(uses);
}

function checkIdsFrom(references: readonly Reference[], { columns }: DeclaredEntry<Entry>): void {
  for (const { field, dimension } of references) {
    if (!field.idsFrom) continue;
    const place = columns.get(field.name)?.draft.place.at("from");
    if (!place) continue;
    const wanted = isCalendar(dimension) ? ["a date or a time"] : dimension.idFields;
    const moment = isCalendar(dimension) ? columns.get(field.idsFrom[0] ?? "")?.field : undefined;
    const isTime = isSeeded(dimension) && dimension.generator.type === "time";
    if (field.idsFrom.length !== wanted.length) {
      const message = `"from" names ${field.idsFrom.length}, but a row of ${dimension.table} is found by ${listOf(wanted)}.`;
      place.error("invalid-reference", message, "Name one incoming column for each, in that order.");
    } else if (moment && !isOneOf(moment, isTime ? ["TIMESTAMP", "DATETIME", "TIME"] : TIME_TYPES)) {
      const message = `${quote(moment.name)} is ${typeOf(moment)}, which has no ${isTime ? "time of day" : "day"}.`;
      place.error("invalid-reference", message, `Name a TIMESTAMP, DATETIME or ${isTime ? "TIME" : "DATE"} column.`);
    }
  }
}

function checkForeignKeys(model: Model, { entry, place }: DeclaredEntry<Fact>): void {
  if (!entry.foreignKeys) return;
  for (const { field, dimension } of referencesOf(model, entry)) {
    const obstacle = obstacleToForeignKey(model, entry, dimension);
    if (obstacle !== undefined) {
      const message = `${entry.table}.${field.name} is not declared a foreign key, because ${obstacle}.`;
      const remedy = "Nothing needs to change: it is still joined and checked. BigQuery only cannot skip that join.";
      place.at("foreign_keys").hint("invalid-reference", message, remedy);
      continue;
    }
    if (!loadsDelete(dimension) || dimension.deletedField !== undefined) continue;
    const message = `${dimension.table} removes rows, and BigQuery gives wrong answers once a foreign key is broken.`;
    const remedy = `Remove "foreign_keys", or give ${dimension.table} a "deleted_field".`;
    place.at("foreign_keys").error("invalid-delete", message, remedy);
  }
}

function checkAsOf(model: Model, { entry, place, tablePlace }: DeclaredEntry<Fact>, advise: Advise): void {
  const joins = joinsOf(model, entry);
  if (joins.filter(({ parent }) => parent).length > MOST_JOINS) {
    const message = `The wide view of ${entry.table} would join more than ${MOST_JOINS} tables through snowflakes.`;
    tablePlace.error("too-large", message, 'Take "references" off some columns of its dimensions.');
    return;
  }
  const kept = [...new Set(joins.map(({ dimension }) => dimension))].filter(({ history }) => history);
  const dated = kept.filter(({ fields, versionField }) =>
    fields.some((field) => field.name === versionField && isOneOf(field, TIME_TYPES)),
  );
  const undated = kept.find((dimension) => !dated.includes(dimension));
  if (entry.asOf === undefined && dated.length > 0) {
    const names = listOf(dated.map(({ table }) => table));
    const message = `${entry.table}_wide shows ${names} as of now, so a change there moves all past rows with it.`;
    const remedy = 'Add "as_of" with the column that says when a row happened, or write "as_of: false".';
    tablePlace[advise]("missing-as-of", message, remedy);
  } else if (entry.asOf && undated) {
    const message = `The versions of ${undated.table} are numbered, not dated, so the wide view shows its current row.`;
    place.at("as_of").warn("missing-as-of", message, `Give ${undated.table} a version field that is a time.`);
  }
}

/** An id called `id` says nothing about whose it is. */
function idEntry(dimension: Dimension): [[string, Dimension]] | [] {
  const [id, ...others] = dimension.idFields.map((name) => name.toLowerCase());
  const isTelling = id !== undefined && id !== "id" && others.length === 0;
  return isTelling && hasTable(dimension) && !isCalendar(dimension) ? [[id, dimension]] : [];
}

function checkLooseIds(
  model: Model,
  { entry, columns }: DeclaredEntry<Fact>,
  byId: ReadonlyMap<string, Dimension>,
  advise: Advise,
): void {
  const isUsed = (name: string): boolean =>
    referencesOf(model, entry).some((reference) => idsOfReference(reference)?.some(({ given }) => given === name));
  for (const { field, draft } of columns.sound) {
    const dimension = byId.get(field.name.toLowerCase());
    if (!dimension || draft.references !== undefined || field.name === dimension.keyField) continue;
    if (field.references !== undefined || isUsed(field.name)) continue;
    const message = `${quote(field.name)} is named like the id of ${dimension.table}, but ${entry.table} is not joined by it.`;
    const fix = dimension.keyField ? `Add the column ${dimension.keyField}` : `Add "references: ${dimension.table}"`;
    draft.place.at("name")[advise]("loose-id", message, `${fix}, or write "references: false".`);
  }
}
