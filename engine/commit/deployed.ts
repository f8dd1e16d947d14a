import { InputError } from "../../model/errors.ts";
import { OP_FIELDS } from "../../model/staging.ts";
import type { Engine } from "../run.ts";

/** Finds a table that is behind the schema, before any row is read. */
export async function checkDeployed({ bigquery, pipeline }: Engine): Promise<void> {
  const { staging, fields, usesOpColumns } = pipeline;
  const path = `${staging.project}.${staging.dataset}.${staging.table}`;
  const remedy = "Deploy the schema first, with `pulumi up` or `starform local up`.";
  const live = await bigquery.getTable(staging);
  if (!live) throw new InputError(`There is no table ${path}. ${remedy}`);
  const columns = new Set(live.schema?.fields?.map(({ name }) => name?.toLowerCase()));
  const needed = [...fields, ...(usesOpColumns ? OP_FIELDS : [])].map(({ name }) => name);
  const missing = needed.filter((name) => !columns.has(name.toLowerCase()));
  if (missing.length > 0) throw new InputError(`${path} has no column ${missing.join(", ")}. ${remedy}`);
}
