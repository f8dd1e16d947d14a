/** Fields, and the rules that hold for one field whatever its table. */
import { quote } from "../model/suggest.ts";
import type { Field, FieldMode } from "../model/types.ts";
import { Columns } from "./columns.ts";
import { type SchemaContext, type Mutable, refuseKeys } from "./context.ts";
import { type DraftOf, namesOf } from "./draft.ts";
import { readFieldFile } from "./field-files.ts";
import type { Place } from "./report.ts";
import { readBackfills } from "./rules/backfill.ts";
import { checkColumnName, checkDescription, checkRecordDepth } from "./rules/bigquery.ts";
import { checkRenames } from "./rules/renames.ts";

type FieldDraft = DraftOf<"field">;

/** Reads a table's `schema`, which is a list or a path. */
export function readColumns(
  schema: (FieldDraft | null)[] | string | null | undefined,
  place: Place,
  context: SchemaContext,
): Columns {
  const drafts = typeof schema === "string" ? readFieldFile(schema, place, context) : schema;
  if (drafts?.length === 0) place.error("invalid-value", '"schema" has no columns.', "List at least one column.");
  return readFields(drafts?.length ? drafts : [null], place, context, 0);
}

function readFields(
  drafts: readonly (FieldDraft | null)[],
  place: Place,
  context: SchemaContext,
  depth: number,
): Columns {
  context.count("columns", drafts.length, place);
  const columns = new Columns();
  for (const draft of drafts) {
    if (draft?.name) columns.add(draft.name, draft, readField(draft.name, draft, context, depth));
    else columns.incomplete = true;
  }
  const renamed = columns.sound.filter((column) => column.draft.renamed_from);
  checkRenames(
    renamed.map(({ field, draft }) => [field.name, namesOf(draft.renamed_from, draft.place.at("renamed_from"))]),
  );
  return columns;
}

function readField(name: string, draft: FieldDraft, context: SchemaContext, depth: number): Field | undefined {
  const { place, type } = draft;
  checkColumnName(name, place);
  if (!type) return undefined;
  const errorsBefore = place.report.errors;
  const field: Mutable<Field> = { name, type, mode: readMode(draft) };
  if (draft.description) field.description = checkDescription(draft.description, "column", place);
  if (type === "RECORD") field.fields = readMembers(draft, context, depth + 1);
  else if (draft.fields?.length) refuseKeys(draft, ["fields"], `the type ${type}`, 'Write "type: RECORD".');
  readParameters(draft, field);
  if (draft.default_value_expression) field.defaultValueExpression = draft.default_value_expression;
  if (draft.policy_tags) readPolicyTags(draft.policy_tags, field, place.at("policy_tags"));
  if (draft.pii) field.pii = true;
  if (draft.renamed_from?.length) field.renamedFrom = namesOf(draft.renamed_from, place).map((old) => old.name);
  if (depth > 0) refuseKeys(draft, ["references", "from"], "a member of a RECORD");
  return place.report.errors > errorsBefore ? undefined : field;
}

function readMode({ mode, required, place }: FieldDraft): FieldMode {
  if (mode && required != null && required !== (mode === "REQUIRED")) {
    place.at("required").error("conflicting-keys", `"required: ${required}" contradicts "mode: ${mode}".`, "Keep one.");
  }
  return mode ?? (required ? "REQUIRED" : "NULLABLE");
}

function readMembers({ name, fields, place }: FieldDraft, context: SchemaContext, depth: number): Field[] {
  if (fields !== null && !fields?.length) {
    place.error("missing-key", `The RECORD ${quote(name ?? "")} has no "fields".`, "List its members, or use JSON.");
  }
  if (!fields || !checkRecordDepth(depth, place)) return [];
  const members = readFields(fields, place, context, depth);
  readBackfills(members, { mysql: false });
  return members.fields;
}

/** The keys that only some types take. */
function readParameters(draft: FieldDraft, field: Mutable<Field>): void {
  const { type } = field;
  if (type === "STRING" || type === "BYTES") {
    if (draft.length) field.length = draft.length;
    if (draft.max_length) field.maxLength = draft.max_length;
  } else if (draft.length ?? draft.max_length) {
    refuseKeys(draft, ["max_length"], `the type ${type}`);
    // eds allows a length on any type.
    const message = `"length" does not apply to the type ${type}.`;
    if (draft.length) draft.place.at("length").key.warn("ignored-key", message, "Remove it.");
  }
  if (type === "NUMERIC" || type === "BIGNUMERIC") readDigits(draft, field);
  else if (draft.precision ?? draft.scale ?? draft.rounding_mode) {
    refuseKeys(draft, ["precision", "scale", "rounding_mode"], `the type ${type}`);
  }
  if (type === "RANGE") readRangeElement(draft, field);
  else if (draft.range_element_type) refuseKeys(draft, ["range_element_type"], `the type ${type}`);
  if (draft.collation && type === "STRING") field.collation = draft.collation;
  else if (draft.collation) refuseKeys(draft, ["collation"], `the type ${type}`);
}

function readRangeElement({ range_element_type: element, place }: FieldDraft, field: Mutable<Field>): void {
  if (element === undefined) {
    const remedy = 'Add "range_element_type" with DATE, DATETIME or TIMESTAMP.';
    place.error("missing-key", `The RANGE ${quote(field.name)} does not say what it spans.`, remedy);
  }
  field.rangeElementType = (typeof element === "string" ? element : element?.type) ?? "DATE";
}

function readDigits({ precision, scale, rounding_mode, place }: FieldDraft, field: Mutable<Field>): void {
  if (rounding_mode) field.roundingMode = rounding_mode;
  if (precision === undefined && scale != null) {
    place.at("scale").error("missing-key", '"scale" needs "precision".', "Add the total number of digits.");
  }
  if (!precision) return;
  field.precision = precision;
  if (scale != null) field.scale = scale;
  const [mostBefore, mostAfter] = field.type === "NUMERIC" ? [29, 9] : [38, 38];
  const after = scale ?? 0;
  if (scale === null || (after <= mostAfter && after <= precision && precision - after <= mostBefore)) return;
  place
    .at("precision")
    .error(
      "bigquery-limit",
      `BigQuery has no ${field.type}(${precision}, ${after}).`,
      `Keep "scale" at most ${mostAfter}, and "precision" from "scale" to "scale" + ${mostBefore}` +
        (field.type === "NUMERIC" ? "; or use BIGNUMERIC." : "."),
    );
}

function readPolicyTags(written: NonNullable<FieldDraft["policy_tags"]>, field: Mutable<Field>, place: Place): void {
  const tags = namesOf(typeof written === "string" || Array.isArray(written) ? written : written.names, place);
  if (tags.length === 0) return;
  field.policyTags = tags.map((tag) => tag.name);
  if (tags.length > 1) place.error("bigquery-limit", "BigQuery allows a column one policy tag.", "Keep one.");
  if (field.type === "RECORD") place.error("bigquery-limit", "A RECORD cannot have a policy tag.", "Tag its members.");
}
