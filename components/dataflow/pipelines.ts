import type * as gcp from "@pulumi/gcp";
import * as pulumi from "@pulumi/pulumi";
import type { Table } from "../../model/types.ts";
import { stagingName } from "../../sql/names.ts";
import { manifestObject } from "../../manifest/launch.ts";
import { type Manifest, manifestOf, pipelineTables } from "../../manifest/manifest.ts";
import { dateUseOf } from "../../manifest/script-dates.ts";
import type { BigQuery } from "../bigquery.ts";
import type { Datastore } from "../datastore.ts";
import type { MySql } from "../mysql.ts";
import { withoutStackTrace } from "../user-errors.ts";
import { asJson } from "./objects.ts";
import type { MySqlAccess } from "./password.ts";
import type { DataflowScope } from "./scope.ts";
import type { TemplateSpecs } from "./specs.ts";

export interface StoreComponents {
  readonly bigquery: BigQuery;
  readonly mysql?: MySql;
  readonly datastore?: Datastore;
}

export interface DeployedPipeline {
  readonly table: Table;
  readonly manifest: pulumi.Output<Manifest>;
  readonly object: gcp.storage.BucketObject;
  /** The manifest's `gs://` address. */
  readonly url: pulumi.Output<string>;
}

interface PipelineArgs {
  readonly stores: StoreComponents;
  readonly access: MySqlAccess | undefined;
  readonly specs: TemplateSpecs;
  /** The folder of the users' own pipelines. */
  readonly scripts: string;
}

/** Uploads a manifest for each table that has a source. */
export function createPipelines(
  scope: DataflowScope,
  { stores, access, specs, scripts }: PipelineArgs,
): Record<string, DeployedPipeline> {
  const { context, bucket, upload } = scope;
  const { project, region, prefix, schema } = context;
  const { bigquery, mysql, datastore } = stores;
  const settings = pulumi.output({
    bigquery: bigquery.settings,
    datastore: datastore?.settings,
    mysql: access?.settings,
    // The specs hold the environment, so that a new image changes no manifest.
    dataflow: { project, region, prefix, bucket, environment: {} },
    scripts,
  });
  return Object.fromEntries(
    pipelineTables(schema).map((table) => {
      const manifest = settings.apply((known) => withoutStackTrace(() => manifestOf(schema, table, known)));
      warnIfDateIsUnclear(scope, table, scripts);
      // Its SQL may name a column that this same deploy adds.
      const stored = [table.table, stagingName(table.table)].flatMap((key) => [
        bigquery.tables[key],
        mysql?.tables[key],
      ]);
      // The specs name the new image. It reads the manifests of earlier releases, but an earlier image refuses this one.
      const after = [access?.version, ...stored, ...Object.values(specs)].filter((resource) => resource !== undefined);
      const path = manifestObject(table.table);
      const object = upload(path, manifest.apply(asJson), after);
      return [table.table, { table, manifest, object, url: pulumi.interpolate`gs://${bucket}/${path}` }];
    }),
  );
}

function warnIfDateIsUnclear({ parent }: DataflowScope, table: Table, scripts: string): void {
  if (table.source?.schedule === undefined || dateUseOf(table, scripts) !== "unclear") return;
  void pulumi.log.warn(
    `The runs that ${table.table} misses are not made up: it has no key, and its pipeline may use run.dt only to stamp its rows. ` +
      'If the date selects the rows, call run.reads("{dt}") in the script, before the writer is applied.',
    parent,
  );
}
