import * as pulumi from "@pulumi/pulumi";
import type { GeneratedDimension, ModelDimension } from "../model/types.ts";
import type { TableRef } from "../sql/bigquery/quote.ts";
import type { BigQuerySettings, DatastoreSettings, MySqlSettings, StoreSettings } from "../stores/settings.ts";
import { StarformResource } from "./dynamic.ts";
import type { AsInputs } from "./mysql-table.ts";

export interface SeedArgs {
  dimension: GeneratedDimension;
  target:
    | {
        readonly store: "bigquery";
        readonly settings: pulumi.Input<BigQuerySettings>;
        readonly table: pulumi.Input<TableRef>;
      }
    | { readonly store: "mysql"; readonly settings: AsInputs<MySqlSettings> }
    | { readonly store: "datastore"; readonly settings: pulumi.Input<DatastoreSettings>; readonly protect: boolean };
}

/** The rows of one generated dimension in one store. */
export class SeedResource extends StarformResource {
  constructor(name: string, { dimension, target }: SeedArgs, options: pulumi.CustomResourceOptions = {}) {
    super(
      "Seed",
      name,
      { ...targetProps(target), definition: JSON.stringify(whatDecidesRows(dimension, target.store)) },
      options,
    );
  }
}

export interface UnknownRowArgs {
  dimension: ModelDimension;
  bigquery?: pulumi.Input<NonNullable<StoreSettings["bigquery"]>>;
  mysql?: AsInputs<MySqlSettings>;
}

/** The row -1 of one model dimension, in its SQL stores. Removing the resource leaves the row. */
export class UnknownRowResource extends StarformResource {
  constructor(name: string, args: UnknownRowArgs, options: pulumi.CustomResourceOptions = {}) {
    const { password, ...mysql } = args.mysql ?? {};
    const bigquery =
      args.bigquery &&
      pulumi.output(args.bigquery).apply(({ project, location, datasets }) => ({ project, location, datasets }));
    const definition = JSON.stringify({
      ...args.dimension,
      description: undefined,
      source: undefined,
      read: undefined,
    });
    super("Seed", name, { holders: { bigquery, ...(args.mysql && { mysql }) }, password, definition }, options);
  }
}

function targetProps(target: SeedArgs["target"]): pulumi.Inputs {
  if (target.store === "datastore") return { datastore: target.settings, protect: target.protect };
  if (target.store === "bigquery") {
    return {
      bigquery: pulumi.output(target.settings).apply(({ project, location }) => ({ project, location })),
      table: target.table,
    };
  }
  const { password, ...mysql } = target.settings;
  return { mysql, password };
}

/** Editing a description, or listing the columns in another order, must not write the rows again. */
function whatDecidesRows(dimension: GeneratedDimension, store: SeedArgs["target"]["store"]): GeneratedDimension {
  const fields = dimension.fields.map(({ description, renamedFrom, backfill, pii, policyTags, ...field }) => field);
  return {
    ...dimension,
    fields: fields.sort((a, b) => (a.name < b.name ? -1 : 1)),
    description: undefined,
    labels: {},
    cluster: [],
    renamedFrom: [],
    dropped: [],
    ...(store === "datastore" && { missing: undefined }),
    ...(store !== "datastore" && { indexFields: [], ancestor: undefined, relatives: [] }),
  };
}
