import { z } from "zod";
import { entriesOf } from "../../model/tables.ts";
import type { Field } from "../../model/types.ts";
import { readRecord } from "../../plan/record.ts";
import type { InputProperty } from "../property.ts";
import { TYPE } from "../resource-types.ts";
import { type Resource, rule } from "../rule-definition.ts";
import { storesRows } from "../tables.ts";
import { matchesAny } from "../wildcard.ts";

/**
 * BigQuery's schema has no place for `pii`. The guard's record holds the model, and every table waits for the guard, so
 * the `pii` fields are known by the time a table is judged.
 */
export const piiPolicyTag = rule({
  name: "pii-policy-tag",
  description: "A column that holds personal data has a policy tag.",
  settings: { columns: z.array(z.string()).default([]) },
  start({ columns }) {
    const declared = new Map<string, readonly Field[]>();
    return function* (resource) {
      for (const [table, fields] of modelFields(resource)) declared.set(table, fields);
      if (!storesRows(resource)) return;
      const { inputs } = resource;
      const fields = declared.get(`${inputs.at("datasetId").text}.${inputs.at("tableId").text}`) ?? [];
      for (const column of untagged(inputs.at("schema").parsed, fields, columns, false)) {
        yield {
          fault: `has personal data in the column ${column} with no policy tag`,
          harm: "whoever may read the table can read it",
          fix: "Give the field `policy_tags` in schema.yaml, or `policyTags` in the table's schema.",
        };
      }
    };
  },
});

/** The model's fields for each `dataset.table`, staging included. */
function modelFields({ type, inputs }: Resource): [string, readonly Field[]][] {
  const record = type === TYPE.guard ? inputs.at("layout").text : undefined;
  if (!record) return [];
  const { model, bigquery } = readRecord(record);
  const fields = new Map(entriesOf(model).map(({ table, fields }) => [table, fields]));
  return bigquery.map(({ dataset, table, of }) => [`${dataset}.${table}`, fields.get(of) ?? []]);
}

/** Only a leaf can carry a tag, so `pii` on a RECORD applies to all its members. */
function untagged(
  schema: InputProperty,
  fields: readonly Field[],
  patterns: readonly string[],
  inherited: boolean,
): string[] {
  return schema.items.flatMap((column) => {
    const name = column.at("name").text ?? "";
    const field = fields.find((candidate) => candidate.name.toLowerCase() === name.toLowerCase());
    const personal = inherited || field?.pii === true || matchesAny(patterns, name);
    const members = column.at("fields");
    if (members.missing) return personal && column.at("policyTags.names").missing ? [name] : [];
    return untagged(members, field?.fields ?? [], patterns, personal).map((path) => `${name}.${path}`);
  });
}
