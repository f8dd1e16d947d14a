/** The row rules of a manifest of versions 1 to 3, which had them as `fields`, `keys` and, from version 2, `intake`. */
import { withMode } from "../model/intake.ts";
import type { CalendarRule, ForeignKeyRule, KeyRule, LookupRule, RowRules, VersionRule } from "../model/row-rules.ts";
import type { DeleteWhen, Field } from "../model/types.ts";
import type { LookupQueries, PipelineField, PipelineIntake } from "./intake.ts";

interface OldField extends PipelineField {
  readonly incomingName?: string;
}

interface OldKey extends Partial<Pick<CalendarRule, "sources" | "missing" | "form" | "days">> {
  readonly column: string;
  readonly by: CalendarRule["by"] | "lookup" | "hash" | "key";
  readonly dimension?: string;
  readonly key?: string;
  readonly ids?: readonly Field[];
  readonly isIdentity?: true;
  readonly learns?: true;
  readonly query?: string;
  readonly filteredQuery?: string;
  readonly soughtBy?: readonly Field[];
  readonly foreignKey?: Pick<ForeignKeyRule, "checksUnknownRow" | "advice">;
}

interface OldRules extends Pick<RowRules, "derived" | "uniqueKey" | "hasUnknownRow" | "timeZone" | "deletedField"> {
  readonly fields: readonly OldField[];
  readonly deleteWhen?: Omit<DeleteWhen, "type"> & Record<"fields" | "spared", readonly string[]>;
  readonly version?: VersionRule;
}

export interface OldIntake {
  readonly fields: readonly OldField[];
  readonly keys: readonly OldKey[];
  readonly intake?: OldRules;
  /** By dimension. */
  readonly placeholders?: Readonly<Record<string, unknown>>;
}

export function upgradeIntake(table: string, given: OldIntake): PipelineIntake {
  const old = given.intake ? { ...given, intake: given.intake } : fromVersion1(given);
  const { deleteWhen, fields, ...rest } = old.intake;
  const columns = old.fields.map(upgradeField);
  const [lookups, lookupQueries] = [[] as LookupRule[], [] as LookupQueries[]];

  function addLookup({ column, dimension = table, query = "", filteredQuery = query, soughtBy = [] }: OldKey): number {
    // The type of the dimension's key was not recorded. Each key that is found gets the type of its column in the end.
    const found = columns.find(({ name }) => name === column) as Field;
    lookups.push({ table: dimension, found: { ...found, maxLength: undefined }, by: soughtBy });
    return lookupQueries.push({ all: query, filtered: filteredQuery }) - 1;
  }

  function ruleOf(oldKey: OldKey): KeyRule {
    const { column, by, sources = [], missing, form = "", days, dimension = "", key = "", ids = [] } = oldKey;
    if (oldKey.foreignKey)
      return { kind: "foreign key", column, dimension, key, lookup: addLookup(oldKey), days, ...oldKey.foreignKey };
    if (oldKey.isIdentity)
      return { kind: "identity", column, ids: sources, lookup: by === "hash" ? undefined : addLookup(oldKey) };
    if (by === "day" || by === "minute" || by === "second")
      return { kind: "calendar", column, sources, missing, by, form, days };
    const takesMembers = Object.hasOwn(old.placeholders ?? {}, dimension);
    const member = { dimension, key, ids, lookup: addLookup(oldKey), takesMembers, isSelf: oldKey.learns === true };
    return { kind: "member", column, sources, missing, by, ...member };
  }

  const rules: RowRules = {
    ...rest,
    columns,
    fields: fields.map(upgradeField),
    deletes: deleteWhen && {
      when: { column: deleteWhen.column, values: deleteWhen.values },
      fields: deleteWhen.fields,
      requiredInRows: deleteWhen.spared,
    },
    keys: old.keys.map(ruleOf),
    lookups,
  };
  return { fields: columns, rules, lookupQueries };
}

const upgradeField = ({ incomingName, ...field }: OldField): PipelineField => ({
  ...field,
  from: incomingName,
  fields: field.fields?.map(upgradeField),
});

/** In version 1, ids have the names by which a row gives them, and Day and Time are made from the column `timestamp`. */
function fromVersion1(old: OldIntake): OldIntake & { readonly intake: OldRules } {
  const keys = old.keys.map((key): OldKey & { readonly sources: readonly string[] } => {
    const { ids, by, query } = key;
    if (!ids) return { ...key, sources: ["timestamp"], form: by === "day" ? "day_key" : "time_key" };
    // No member was ever deleted.
    const withLive = `SELECT *, 1 AS live FROM (${query})`;
    return { ...key, sources: ids.map(({ name }) => name), soughtBy: ids, query: withLive };
  });
  const fields = new Map(old.fields.map((field) => [field.name, field]));
  for (const { column, ids = [] } of keys) {
    fields.set(column, withMode(fields.get(column) as Field, "NULLABLE"));
    for (const id of ids) if (!fields.has(id.name)) fields.set(id.name, id);
  }
  const derived = Object.fromEntries(keys.map(({ column, sources }) => [column, sources]));
  return { ...old, keys, intake: { fields: [...fields.values()], derived, uniqueKey: [], hasUnknownRow: false } };
}
