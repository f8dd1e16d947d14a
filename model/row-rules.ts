/**
 * All that turns a table's incoming records into its rows, as plain data. A load works the rules out from the model, and
 * a pipeline finds them in its manifest, so a change to these types is a change to the manifest's format.
 */
import { brokenKeyAdvice } from "./foreign-keys.ts";
import { type Intake, intakeOf, withMode } from "./intake.ts";
import { type CalendarFill, type IncomingField, isMemberFill, type KeyFill, type MemberFill } from "./key-fills.ts";
import { hasUnknownRow } from "./keys.ts";
import { versionOutsideKey } from "./staging.ts";
import { isSeeded, isStaged } from "./traits.ts";
import type { DeleteWhen, Field, Model, Table } from "./types.ts";

export interface RowRules {
  /** The table's columns, with the modes that a finished row must meet. */
  readonly columns: readonly Field[];
  /** What a record may hold. A column that can be filled is optional here. */
  readonly fields: readonly IncomingField[];
  /** Each column that can be filled, with the fields that it is filled from. */
  readonly derived: Readonly<Record<string, readonly string[]>>;
  readonly uniqueKey: readonly string[];
  readonly hasUnknownRow: boolean;
  readonly timeZone?: string;
  readonly deletedField?: string;
  readonly deletes?: DeleteRule;
  readonly version?: VersionRule;
  /** They are applied in this order. */
  readonly keys: readonly KeyRule[];
  /** A key's `lookup` is a position in this list. */
  readonly lookups: readonly LookupRule[];
}

export interface DeleteRule {
  /** Tells a delete from a row. Without it, every record is a delete. */
  readonly when?: Pick<DeleteWhen, "column" | "values">;
  /** A delete needs only these fields. */
  readonly fields: readonly string[];
  /** A row needs both its key and its ids, but a delete needs only one of the two. */
  readonly requiredInRows: readonly string[];
  /** A delete keeps these ids, and gets no key that would have to be looked up by them. */
  readonly keptIds?: readonly string[];
}

export interface VersionRule {
  readonly field: string;
  /** What becomes of a history's row that has no version: it gets the time of its export, or a notice. */
  readonly undated?: "stamp" | "notice";
}

/** A `Lookup` whose table is only named. */
export interface LookupRule {
  readonly table: string;
  readonly found: Field;
  readonly by: readonly Field[];
  readonly inTable?: boolean;
}

interface ReferenceRule extends Pick<KeyFill, "missing"> {
  readonly column: string;
  /** The fields that the key is made from, or found by. */
  readonly sources: readonly string[];
}

/** A reference to Day or Time. */
export interface CalendarRule extends ReferenceRule, Pick<CalendarFill, "by" | "days"> {
  readonly kind: "calendar";
  /** The generator's column that the key is, such as `day_key` or `date`. */
  readonly form: string;
}

/** A reference to any other dimension. */
export interface MemberRule extends ReferenceRule, Pick<MemberFill, "by" | "ids"> {
  readonly kind: "member";
  readonly dimension: string;
  /** The name of the dimension's key column. */
  readonly key: string;
  readonly lookup: number;
  /** Whether a load may add inferred members, and the row -1, to the dimension. */
  readonly takesMembers: boolean;
  /** Whether the dimension is the table itself, so that a row of the same load may be the member. */
  readonly isSelf: boolean;
}

/** Follows the rule that fills the same column, and refuses a key that the dimension's table lacks. */
export interface ForeignKeyRule {
  readonly kind: "foreign key";
  readonly column: string;
  readonly dimension: string;
  readonly key: string;
  readonly lookup: number;
  readonly days?: CalendarFill["days"];
  /** Whether a row can get the key -1, although no load can add that row to the dimension. */
  readonly checksUnknownRow: boolean;
  /** How the message ends, by what the dimension lacks. */
  readonly advice: Readonly<Record<"row" | "day" | "unknownRow", string>>;
}

/** A dimension's own surrogate key. It is the hash of the ids, unless a delete finds it through `lookup`. */
export interface IdentityRule {
  readonly kind: "identity";
  readonly column: string;
  readonly ids: readonly string[];
  readonly lookup?: number;
}

export type KeyRule = CalendarRule | MemberRule | ForeignKeyRule | IdentityRule;

export interface RowPurpose {
  /** Every record is a delete. */
  readonly deletes?: boolean;
  /** A delete keeps its ids, as an erasure needs. */
  readonly keepsIds?: boolean;
  /** The caller has said when the export was taken. */
  readonly isDated?: boolean;
}

export function rowRulesOf(model: Model, table: Table, purpose: RowPurpose = {}): RowRules {
  const intake = intakeOf(model, table);
  const deletes = deleteRule(table, intake, purpose);
  const version = versionRule(table, purpose);
  const derived = new Map(intake.derived);
  const datesDeletes = purpose.deletes && versionOutsideKey(table);
  if (version && (version.undated === "stamp" || datesDeletes)) derived.set(version.field, []);
  const isOptional = ({ name }: Field): boolean => derived.has(name) || deletes?.requiredInRows.includes(name) === true;

  const lookups: LookupRule[] = [];
  const addLookup = (lookup: LookupRule): number => lookups.push(lookup) - 1;
  const keys = [
    ...intake.fills.flatMap((fill) => referenceRules(fill, table, addLookup)),
    ...identityRules(table, intake, deletes !== undefined && !purpose.keepsIds, addLookup),
  ];
  return {
    columns: intake.columns,
    fields: intake.fields.map((field) => (isOptional(field) ? withMode(field, "NULLABLE") : field)),
    derived: Object.fromEntries(derived),
    uniqueKey: table.uniqueKey,
    hasUnknownRow: hasUnknownRow(table),
    timeZone: model.timeZone,
    deletedField: table.deletedField,
    deletes,
    version,
    keys,
    lookups,
  };
}

function deleteRule({ deleteWhen }: Table, intake: Intake, { deletes, keepsIds }: RowPurpose): DeleteRule | undefined {
  if (!deletes && !deleteWhen) return undefined;
  const { identity, fields, ofDelete } = intake;
  const keyAndIds = namesOf(identity ? [identity.key, ...identity.ids] : []);
  const when = deletes ? undefined : deleteWhen;
  return {
    when: when && { column: when.column, values: when.values },
    fields: when ? ofDelete : ofDelete.filter((name) => name !== deleteWhen?.column),
    requiredInRows: namesOf(fields.filter(({ name, mode }) => mode === "REQUIRED" && keyAndIds.includes(name))),
    keptIds: keepsIds ? namesOf(identity?.ids ?? []) : undefined,
  };
}

function versionRule(table: Table, { deletes, isDated }: RowPurpose): VersionRule | undefined {
  const field = table.fields.find(({ name }) => name === table.versionField);
  if (!field) return undefined;
  if (deletes || !table.history) return { field: field.name };
  const stamps = field.type === "TIMESTAMP" && (isDated || table.snapshot || table.track !== undefined);
  return { field: field.name, undated: stamps ? "stamp" : "notice" };
}

type AddLookup = (lookup: LookupRule) => number;

function referenceRules(fill: KeyFill, table: Table, addLookup: AddLookup): KeyRule[] {
  const filling = isMemberFill(fill) ? memberRule(fill, table, addLookup) : calendarRule(fill);
  if (!fill.foreignKey) return [filling];
  const { dimension, key } = fill.foreignKey;
  const check: ForeignKeyRule = {
    kind: "foreign key",
    column: fill.field.name,
    dimension: dimension.table,
    key: key.name,
    lookup: addLookup({ table: dimension.table, found: key, by: [key], inTable: true }),
    days: isMemberFill(fill) ? undefined : fill.days,
    checksUnknownRow: isSeeded(dimension) && hasUnknownRow(dimension),
    advice: {
      row: brokenKeyAdvice(dimension),
      day: brokenKeyAdvice(dimension, "day"),
      unknownRow: brokenKeyAdvice(dimension, "unknown row"),
    },
  };
  return [filling, check];
}

function calendarRule({ field, sources, missing, by, column, days, foreignKey }: CalendarFill): CalendarRule {
  // The foreign key refuses a day that Day lacks, so this rule must not also give a notice of it.
  const checksDays = !foreignKey || missing === "reject";
  const common = { column: field.name, sources: namesOf(sources), missing };
  return { kind: "calendar", ...common, by, form: column, days: checksDays ? days : undefined };
}

function memberRule(fill: MemberFill, table: Table, addLookup: AddLookup): MemberRule {
  const { field, sources, missing, by, dimension, key, ids, isDeclared } = fill;
  return {
    kind: "member",
    column: field.name,
    sources: namesOf(sources),
    missing,
    by,
    ids,
    dimension: dimension.table,
    key: key.name,
    // A hash is looked up as the key that it is, which is one narrow column, and MySQL's index.
    lookup: addLookup({ table: dimension.table, found: key, by: by === "lookup" ? ids : [key], inTable: isDeclared }),
    takesMembers: isStaged(dimension) && hasUnknownRow(dimension),
    isSelf: dimension.table === table.table,
  };
}

/** A key that is no hash is looked up only for a delete that leaves it out. */
function identityRules(table: Table, { identity }: Intake, findsDeletes: boolean, addLookup: AddLookup): KeyRule[] {
  if (!identity || !(identity.isHashed || findsDeletes)) return [];
  const { key, ids, isHashed } = identity;
  const lookup = isHashed ? undefined : addLookup({ table: table.table, found: key, by: ids });
  return [{ kind: "identity", column: key.name, ids: namesOf(ids), lookup }];
}

const namesOf = (fields: readonly Field[]): string[] => fields.map(({ name }) => name);
