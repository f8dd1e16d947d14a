import { OWN_PREFIX } from "../sql/names.ts";
import { isSeeded } from "../model/traits.ts";
import type { Field } from "../model/types.ts";
import { addColumn, relaxColumn } from "../sql/bigquery/ddl.ts";
import type { BigQueryField } from "../sql/bigquery/fields.ts";
import { type AcquiredOptions, acquiredOptions } from "../sql/bigquery/live-schema.ts";
import type { BigQueryTable } from "../sql/bigquery/tables.ts";
import type { ColumnSource } from "../sql/column-source.ts";
import type { ChangeClass, ChangeKind, ChangeFinding } from "./change.ts";
import {
  BACKFILL_REMEDY,
  fillOf,
  matchColumns,
  NEW_COLUMN_REMEDY,
  REFRESH_REMEDY,
  type SiblingColumns,
} from "./columns.ts";
import { byName } from "./match.ts";
import type { ComparedTable } from "./compared-table.ts";
import { typeName, widens } from "./widening.ts";

const OPTIONS = ["description", "policyTags", "defaultValueExpression", "roundingMode"] as const;
const ACQUIRED_NAMES: Readonly<Record<keyof AcquiredOptions, string>> = {
  policyTags: "a policy tag",
  dataPolicies: "a data policy",
  dataGovernanceTagsInfo: "a governance tag",
  collation: "a collation",
  roundingMode: "a rounding mode",
};
const REPLACES = "Google's provider would delete the table to do it.";

/** Compares the columns of one BigQuery table, and notes what a migration of it takes. */
export class ColumnComparison {
  /** The columns of the migrated table, with those that were added by hand. */
  readonly columns: readonly ColumnSource[];
  /** The top-level columns that are dropped. */
  readonly dropped: string[] = [];
  /** The dotted paths of the columns whose NULLs are backfilled. */
  readonly filled = new Set<string>();
  /** Whether the migration needs a rebuild, because it does more than rename and drop top-level columns. */
  needsRebuild = false;

  readonly #compared: ComparedTable<BigQueryTable>;
  readonly #filledInFinal: ReadonlySet<string>;

  /**
   * `filledInFinal` names the columns that are backfilled in the final table. Staging needs the same backfill, but
   * cannot tell so from its own columns, since none of them is REQUIRED.
   */
  constructor(compared: ComparedTable<BigQueryTable>, filledInFinal: ReadonlySet<string> = new Set()) {
    this.#compared = compared;
    this.#filledInFinal = filledInFinal;
    this.columns = this.#compareSiblings({
      model: compared.model,
      live: compared.live.fields,
      wanted: compared.wanted.fields,
      previous: compared.previous?.fields,
      intents: compared.model.fields,
      previousIntents: compared.previousModel?.fields,
      path: "",
      livePath: "",
    });
  }

  #report(finding: ChangeFinding): void {
    if (finding.class === "migrate" || finding.class === "destructive") this.needsRebuild = true;
    this.#compared.report(finding);
  }

  #compareSiblings(siblings: SiblingColumns<BigQueryField>): ColumnSource[] {
    const { path } = siblings;
    const { sources, dropped, unmanaged, findings } = matchColumns(siblings);
    for (const finding of findings) {
      if (path === "") this.#compared.report(finding);
      else this.#report(finding);
    }
    if (path === "") this.dropped.push(...dropped.map(({ name }) => name));

    const [intents, previous, previousIntents] = [
      byName(siblings.intents),
      byName(siblings.previous),
      byName(siblings.previousIntents),
    ];
    const columns = siblings.wanted.map((field): ColumnSource => {
      const [from, intent, column] = [sources.get(field.name), intents.get(field.name), path + field.name];
      if (!from)
        return this.#add(
          field,
          intent,
          column,
          previous.has(field.name) && !previous.has(intent?.renamedFrom?.[0] ?? ""),
        );
      if (path === "" && siblings.previous && !previous.has(from.name)) this.#declare(column);
      const acquired = this.#acquired(from, field, previous.get(from.name), column);
      const source = this.#keep(from, { ...field, ...acquired }, intent, column);
      if (!from.fields || !field.fields || !source.from) return source;

      const members = this.#compareSiblings({
        ...siblings,
        live: from.fields,
        wanted: field.fields,
        previous: previous.get(from.name)?.fields,
        intents: intent?.fields,
        previousIntents: previousIntents.get(from.name)?.fields,
        path: `${column}.`,
        livePath: `${siblings.livePath}${from.name}.`,
      });
      const isSame =
        members.length === from.fields.length && members.every((member, at) => isUnchanged(member, from.fields?.[at]));
      const record = { ...source, field: { ...source.field, fields: members.map((member) => member.field) } };
      return isSame ? record : { ...record, members };
    });
    return [...columns, ...unmanaged.map((field) => ({ field, from: field }))];
  }

  /**
   * Gives the options that the live column has acquired outside schema.yaml, such as a policy tag. They are kept, and
   * reported as drift.
   */
  #acquired(
    from: BigQueryField,
    field: BigQueryField,
    last: BigQueryField | undefined,
    column: string,
  ): AcquiredOptions {
    const { collation, ...others } = acquiredOptions(field, from, last);
    const options = collation && !this.#isMatchedOn(column) ? { ...others, collation } : others;
    const names = (Object.keys(options) as (keyof AcquiredOptions)[]).map((key) => ACQUIRED_NAMES[key]);
    if (names.length > 0 && !column.startsWith(OWN_PREFIX)) {
      this.#compared.report({
        class: "drift",
        kind: "column-options",
        column,
        summary: `${column} has ${names.join(" and ")} that the file does not declare`,
        reason: "That was set by hand or by the dataset's default, and is kept.",
        ...(options.policyTags && { remedy: "Declare it in `policy_tags`, so that every copy of the column has it." }),
      });
    }
    return options;
  }

  /**
   * Whether rows are merged, joined or clustered by the column. Such a column must tell `a` from `A`, so it keeps no
   * acquired collation.
   */
  #isMatchedOn(column: string): boolean {
    const { model, wanted } = this.#compared;
    const references = model.fields.filter((field) => field.references).map(({ name }) => name);
    return [...model.uniqueKey, ...references, ...wanted.clustering].includes(column);
  }

  #becomesDeletedField(from: BigQueryField, column: string): boolean {
    const { model, previousModel, wanted } = this.#compared;
    const isNew = previousModel !== undefined && previousModel.deletedField !== from.name;
    return column === model.deletedField && isNew && from.mode === "NULLABLE" && wanted.role !== "staging";
  }

  #declare(column: string): void {
    this.#compared.report({
      class: "migrate",
      kind: "declare-column",
      column,
      summary: `Take over ${column}, with its values`,
      reason: "It was added by hand, so Pulumi's state lacks it and Google's provider would add it a second time.",
    });
  }

  #add(field: BigQueryField, intent: Field | undefined, column: string, wasDeployed: boolean): ColumnSource {
    const { model, wanted } = this.#compared;
    const fill = fillOf(model, intent);
    const mode = intent?.mode ?? field.mode;
    const summary = `Add ${column} ${typeName(field)}${mode === "NULLABLE" ? "" : ` ${mode}`}`;
    const add = { kind: "add-column", column, summary } as const;
    if (fill !== undefined) {
      const value = intent?.backfill === undefined ? "their generated values" : JSON.stringify(fill);
      this.#report({ ...add, class: "migrate", reason: `The rows that exist get ${value}.` });
    } else if (field.mode === "REQUIRED") {
      const reason = "The rows that exist have no value for it.";
      this.#report({ ...add, class: "refused", reason, remedy: BACKFILL_REMEDY });
    } else if (field.defaultValueExpression) {
      this.#report({ ...add, class: "migrate", reason: "BigQuery adds no column together with its default." });
    } else {
      const reason = `The rows that exist get ${isSeeded(model) ? "their generated values" : "no value"}.`;
      const sql = column === field.name ? [addColumn(wanted, field)] : [];
      this.#report({ ...add, class: "safe", reason, sql, ...(wasDeployed && { remedy: REFRESH_REMEDY }) });
    }
    return { field, fill };
  }

  #keep(from: BigQueryField, field: BigQueryField, intent: Field | undefined, column: string): ColumnSource {
    const { model, wanted } = this.#compared;
    const say = (
      level: ChangeClass,
      kind: ChangeKind,
      summary: string,
      reason: string,
      more?: Partial<ChangeFinding>,
    ): void => this.#report({ class: level, kind, column, summary, reason, ...more });
    const fill = fillOf(model, intent);
    /** Reports a change that the values would not survive. It is refused, unless the values can be generated again. */
    const lose = (kind: ChangeKind, summary: string, reason: string, remedy = NEW_COLUMN_REMEDY): ColumnSource => {
      const regenerates = isSeeded(model) && column === field.name && !model.uniqueKey.includes(column);
      if (regenerates && (fill !== undefined || field.mode !== "REQUIRED")) {
        say("destructive", kind, summary, "Its values are generated again.");
      } else {
        say("refused", kind, summary, reason, { remedy });
      }
      return { field, fill };
    };

    const [fromType, type] = [typeName(from), typeName(field)];
    if (fromType !== type) {
      const summary = `Change ${column} from ${fromType} to ${type}`;
      if (from.type === "INTEGER" && field.type === "FLOAT") {
        return lose(
          "column-type",
          summary,
          "A FLOAT rounds integers above 2^53.",
          "Use NUMERIC, which keeps every digit.",
        );
      }
      if (!widens(from, field))
        return lose("column-type", summary, `Not every ${fromType} is the same value as a ${type}.`);
      say("migrate", "column-type", summary, REPLACES);
    } else if (from.maxLength !== field.maxLength) {
      const lengths = `${column} from ${from.maxLength ?? "any length"} to ${field.maxLength ?? "any length"}`;
      if (Number(field.maxLength ?? Infinity) < Number(from.maxLength ?? Infinity)) {
        return lose("column-length", `Shorten ${lengths}`, "Longer values would not fit.");
      }
      say("safe", "column-length", `Lengthen ${lengths}`, "Every value still fits.");
    }

    if (from.mode !== field.mode) {
      const summary = `Change ${column} from ${from.mode} to ${field.mode}`;
      if (from.mode === "REPEATED" || field.mode === "REPEATED") {
        return lose("column-mode", summary, "A list and a single value do not convert.");
      }
      if (field.mode === "NULLABLE") {
        say("safe", "column-mode", summary, "Every value still fits.", {
          sql: column === field.name ? [relaxColumn(wanted, column)] : [],
        });
      } else if (fill === undefined) {
        say("refused", "column-mode", summary, "Rows may hold NULL in it.", { remedy: BACKFILL_REMEDY });
      } else {
        say(
          "migrate",
          "column-mode",
          summary,
          `Each NULL becomes ${intent?.backfill === undefined ? "its generated value" : JSON.stringify(fill)}.`,
        );
        this.filled.add(column);
      }
    }
    if (this.#becomesDeletedField(from, column) && !this.filled.has(column)) {
      const reason = `Each NULL becomes ${fill}, and a row that has true counts as deleted.`;
      this.#report({
        class: "migrate",
        kind: "column-values",
        column,
        summary: `Fill ${column}, the deleted_field`,
        reason,
      });
      this.filled.add(column);
    }
    if (this.#filledInFinal.has(column)) {
      this.filled.add(column);
      this.needsRebuild = true;
    }

    if ((from.collation ?? "") !== (field.collation ?? "")) {
      const summary = `Change the collation of ${column}`;
      // Removing a key's collation is safe, since keys that differ under it also differ without it. Adding one is not,
      // and nor is removing it from an adopted table, whose owner may rely on it.
      if (model.uniqueKey.includes(column) && (field.collation || !this.#compared.previous))
        return lose("column-options", summary, "It decides which rows have the same key.");
      say("migrate", "column-options", summary, "BigQuery fixes it when the column is made.");
    }
    const options = OPTIONS.filter(
      (key) => from[key] !== field[key] && JSON.stringify(from[key]) !== JSON.stringify(field[key]),
    );
    if (options.length > 0) {
      const names = options.map((key) => key.replace(/[A-Z]/g, (capital) => ` ${capital.toLowerCase()}`));
      const opens = from.policyTags && !field.policyTags;
      const reason = opens ? "Without its tag, every reader of the table can read it." : "No value changes.";
      say("safe", "column-options", `Update the ${names.join(" and ")} of ${column}`, reason);
    }
    return { field, from, ...(this.filled.has(column) && { fill }) };
  }
}

function isUnchanged({ field, from, fill, members }: ColumnSource, inItsPlace: BigQueryField | undefined): boolean {
  return (
    from !== undefined &&
    from === inItsPlace &&
    from.name === field.name &&
    from.type === field.type &&
    fill === undefined &&
    !members
  );
}
