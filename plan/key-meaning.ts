/** Edits after which the keys that rows hold would mean something else. */
import { isMemberFill, keyFills } from "../model/key-fills.ts";
import { hasHashedKeys } from "../model/keys.ts";
import { isDimension, isStaged } from "../model/traits.ts";
import type { Dimension, Model, Table } from "../model/types.ts";
import type { ChangeFinding } from "./change.ts";
import { NEW_TABLE_REMEDY } from "./columns.ts";
import { differ, safe, type TableEdit } from "./loading.ts";

export interface ModelEdit {
  readonly previous: Model;
  readonly wanted: Model;
}

export const zoneOf = ({ timeZone = "UTC" }: Model): string => timeZone;

export const compareKeyMeaning = (edit: TableEdit, models: ModelEdit): ChangeFinding[] => [
  ...hashing(edit),
  ...timeZone(edit, models),
  ...references(edit, models),
];

/**
 * Names the Day and Time keys that depend on the time zone. Those are made from a TIMESTAMP, since a date or a time of
 * day has no zone.
 */
export function zonedKeys(model: Model, table: Table): string[] {
  return (isStaged(table) ? keyFills(model, table) : [])
    .filter((fill) => !isMemberFill(fill) && fill.sources.some(({ type }) => type === "TIMESTAMP"))
    .map(({ field }) => field.name);
}

function hashing({ previous, wanted, rename }: TableEdit): ChangeFinding[] {
  if (!isDimension(previous) || !isDimension(wanted)) return [];
  const refuse = (kind: "keys" | "key", summary: string, reason: string): ChangeFinding[] => [
    { class: "refused", kind, summary, reason, remedy: NEW_TABLE_REMEDY },
  ];
  if (previous.keys !== wanted.keys) {
    return wanted.keys
      ? refuse(
          "keys",
          "Make the keys by hash",
          "The rows that exist keep the keys that they came with, so each id would get a second key.",
        )
      : refuse(
          "keys",
          "Stop making the keys by hash",
          "The rows that exist keep their hashes, so an id that comes with another key would have two.",
        );
  }
  if (!wanted.keys || !differ(previous.idFields.map(rename), wanted.idFields)) return [];
  return refuse(
    "key",
    `Change id_fields from (${previous.idFields.join(", ")}) to (${wanted.idFields.join(", ")})`,
    "The keys that exist were made from the old ids, so each row would get a second key.",
  );
}

function timeZone({ previous, wanted, rename }: TableEdit, models: ModelEdit): ChangeFinding[] {
  const [from, to] = [zoneOf(models.previous), zoneOf(models.wanted)];
  if (from === to) return [];
  const summary = `Change the time zone from ${from} to ${to}`;
  const keys = zonedKeys(models.previous, previous)
    .map(rename)
    .filter((key) => wanted.fields.some(({ name }) => name === key));
  if (keys.length > 0) {
    const reason = `The rows that exist got ${keys.join(", ")} in ${from}, so one moment would have two keys.`;
    return [{ class: "refused", kind: "time-zone", summary, reason, remedy: NEW_TABLE_REMEDY }];
  }
  const hasAsOf = "asOf" in wanted && Boolean(wanted.asOf);
  return hasAsOf
    ? [safe("time-zone", summary, "No key of its rows was made in a zone. Only its wide view may change.")]
    : [];
}

function references({ previous, wanted, rename }: TableEdit, models: ModelEdit): ChangeFinding[] {
  const named = ({ dimensions }: Model, name?: string): Dimension | undefined =>
    dimensions.find(({ table }) => table === name);
  return previous.fields.flatMap((old): ChangeFinding | [] => {
    const field = wanted.fields.find(({ name }) => name === rename(old.name));
    if (!field || field.references === old.references) return [];
    const [from, to] = [named(models.previous, old.references), named(models.wanted, field.references)];
    const column = field.name;
    if (!to) return safe("reference", `Stop joining ${column} to ${old.references}`, "No value changes.", column);
    if (from && to.renamedFrom.includes(from.table)) return [];

    const summary = `Join ${column} to ${to.table}`;
    if (!hasHashedKeys(to) || (from && hasHashedKeys(from) && !differ(from.idFields, to.idFields))) {
      const reason = `The values that exist are taken for keys of ${to.table}. \`starform check\` finds those that are not.`;
      return safe("reference", summary, reason, column);
    }
    return {
      class: "refused",
      kind: "reference",
      column,
      summary,
      reason: `The keys of ${to.table} are hashes, and the values that exist were not made so. They would join to nothing.`,
      remedy: `Leave it as it is, with \`references: ${from?.table ?? false}\`. Put the reference on a new column, and load the rows again.`,
    };
  });
}
