/** What a table's keys mean for a row on its way to Datastore. References keep their ids, which a sync looks up. */
import { intakeOf, withMode } from "../../model/intake.ts";
import { rowRulesOf } from "../../model/row-rules.ts";
import { isStaged } from "../../model/traits.ts";
import type { Dimension, Field, Model, Row, Value } from "../../model/types.ts";
import { shapeConverter } from "../../rows/checker.ts";
import { deleteTest, stamp } from "../../rows/completer.ts";
import { hashedIdentity } from "../../rows/keys/identity.ts";
import { BadRow, type ConvertOptions, MISSING, Refusal } from "../../rows/values/index.ts";
import type { ExportTime } from "../load/export-time.ts";
import { entityFields } from "./entities.ts";

export interface EntityRules {
  readonly fields: readonly Field[];
  readonly derived: ReadonlyMap<string, readonly string[]>;
  convert(raw: object): Promise<Row | BadRow>;
  isDelete(row: Row): boolean;
  /** The properties that this delete sets. */
  ofDelete(row: Row): readonly string[];
}

export function entityRules(
  model: Model,
  dimension: Dimension,
  options: ConvertOptions,
  exportTime?: ExportTime,
): EntityRules {
  if (!isStaged(dimension)) {
    const { fields } = dimension;
    const convert = shapeConverter({ fields }, options);
    return {
      fields,
      derived: new Map(),
      convert: async (raw) => convert(raw),
      isDelete: () => false,
      ofDelete: () => [],
    };
  }
  const { deleteWhen, deletedField } = dimension;
  const { identity, fills, ofDelete, ...intake } = intakeOf(model, dimension);
  const rules = rowRulesOf(model, dimension, { isDated: exportTime?.isGiven });
  const isDelete = deleteTest(rules);
  const derived = exportTime ? new Map(Object.entries(rules.derived)) : intake.derived;
  const ownKey = identity?.isHashed ? rules.keys.find((key) => key.kind === "identity") : undefined;
  const declared = entityFields(model, dimension);
  // A delete may give its ids instead of its key.
  const optionalKey = declared.filter(
    ({ name, mode }) => deleteWhen && name === identity?.key.name && mode === "REQUIRED",
  );
  const fields = declared.map((field) =>
    derived.has(field.name) || optionalKey.includes(field) ? withMode(field, "NULLABLE") : field,
  );
  const needed = [
    ...optionalKey.filter(() => !ownKey).map((field) => ({ field, sources: [] })),
    ...fills.filter(({ field, missing = "reject" }) => field.mode === "REQUIRED" && missing === "reject"),
  ];
  const convert = shapeConverter({ fields, partial: deleteWhen && { fields: ofDelete, when: isDelete } }, options);

  return {
    fields,
    derived,
    isDelete,
    ofDelete: (row) => ofDelete.filter((name) => row[name] !== null),
    async convert(raw) {
      const converted = convert(raw);
      if (converted instanceof BadRow) return converted;
      const row: Record<string, Value> = converted;
      const key = ownKey && hashedIdentity(ownKey, row);
      if (ownKey && key instanceof Refusal) return new BadRow([{ column: ownKey.column, reason: key.reason }]);
      if (ownKey) row[ownKey.column] = key as Value;
      const lacks = ({ name, from }: Field): boolean => (row[name] ?? row[from ?? name] ?? null) === null;
      const lacked = needed.find(({ field, sources }) => lacks(field) && (sources.length === 0 || sources.some(lacks)));
      if (lacked && !isDelete(row)) return new BadRow([{ column: lacked.field.name, reason: MISSING.reason }]);
      if (deletedField !== undefined) row[deletedField] ??= false;
      if (exportTime) stamp(rules, row, exportTime.asOf);
      return row;
    },
  };
}
