import * as gcp from "@pulumi/gcp";
import * as pulumi from "@pulumi/pulumi";
import { manifestObject } from "../../manifest/launch.ts";
import { usesMySql } from "../../manifest/manifest.ts";
import { scheduledSqlTables, sqlManifestOf } from "../../manifest/sql-manifest.ts";
import { tablesOf } from "../../model/tables.ts";
import type { Model } from "../../model/types.ts";
import { faultOf } from "../../schema/cron.ts";
import { enableApis } from "../apis.ts";
import type { BigQuery } from "../bigquery.ts";
import { type CommonArgs, contextOf } from "../context.ts";
import type { Grants } from "../dataflow/grants.ts";
import type { Dataflow } from "../dataflow/index.ts";
import { asJson, uploader } from "../dataflow/objects.ts";
import { storePassword, warnIfPrivate } from "../dataflow/password.ts";
import type { DeployedPipeline } from "../dataflow/pipelines.ts";
import { grantAliases } from "../dataflow/source-access.ts";
import { parentsGuard } from "../guard.ts";
import { addLatch } from "../latch.ts";
import type { MySql } from "../mysql.ts";
import { TYPES } from "../names.ts";
import { createEnvironment, findEnvironment } from "./environment.ts";
import { dagFolder, dagManifest, entryFile, factoryFiles, IGNORE_FILE } from "./files.ts";
import { checkComposerOptions, type ComposerOptions } from "./options.ts";

export interface ComposerArgs extends CommonArgs, ComposerOptions {
  /** Without it, only the tables that have scheduled SQL get DAGs. */
  readonly dataflow?: Dataflow;
  /** Default: those of `dataflow`. */
  readonly bigquery?: BigQuery;
  readonly mysql?: MySql;
}

/** A Composer environment, with a DAG for each batch pipeline of `dataflow` and each table's scheduled SQL. */
export class Composer extends pulumi.ComponentResource {
  /** This and `account` are absent with `existing`. */
  readonly environment: gcp.composer.Environment | undefined;
  readonly account: gcp.serviceaccount.Account | undefined;
  readonly grants: readonly pulumi.CustomResource[];
  /** By path within the warehouse's folder of DAGs. */
  readonly objects: Readonly<Record<string, gcp.storage.BucketObject>>;
  /** Of Airflow's web interface. */
  readonly url: pulumi.Output<string>;

  constructor(name: string, args: ComposerArgs, options: pulumi.ComponentResourceOptions = {}) {
    super(TYPES.composer, name, {}, options);
    checkComposerOptions(args);
    const { dataflow, existing, transform = {} } = args;
    const { bigquery = dataflow?.stores.bigquery, mysql = dataflow?.stores.mysql } = args;
    if (!bigquery) throw new pulumi.RunError("Composer needs `dataflow`, or else `bigquery`.");
    const context = contextOf(this, args);
    checkSchedules(context.schema);
    const bySql = scheduledSqlTables(context.schema);

    // A dataset has waited for the guard, and so has all that Dataflow makes.
    const enable = (service: string): pulumi.Resource[] => [
      bigquery.datasets.dimensions,
      ...enableApis(this, name, context, [service], transform.api),
    ];
    const needsPassword = mysql && !dataflow?.mysqlAccess && bySql.some((table) => usesMySql(context.schema, table));
    // Under a name of its own, since a later deploy may add the pipelines' before it removes this one.
    const mysqlAccess = needsPassword
      ? storePassword({ parent: this, name, context, transform, enable }, mysql, "-dags")
      : dataflow?.mysqlAccess;
    const host =
      existing === undefined
        ? createEnvironment(this, name, context, {
            ...args,
            after: dataflow ? [dataflow.account] : enable("iam"),
            withMySql: mysql !== undefined,
          })
        : findEnvironment(this, name, context, { ...args, existing, needsMySql: mysqlAccess !== undefined });
    this.environment = host.environment;
    this.account = host.account;
    this.url = host.airflowUri;
    if (mysqlAccess && host.environment && !args.network) warnIfPrivate(this, "composer", mysqlAccess);

    const { grants } = host;
    // The account of an existing environment may hold a project's role for other DAGs too.
    const onProject = { retainOnDelete: existing !== undefined };
    this.grants = grants.resources;
    if (dataflow) grantLaunching(grants, dataflow, onProject);
    grants.onWarehouse(bigquery, onProject);
    grantAliases(
      { context, grants },
      bySql.flatMap(({ source }) => source ?? []),
      [bigquery],
    );
    if (mysqlAccess) grants.onMySql(mysqlAccess.secret, onProject);

    const bucket = pulumi.interpolate`${host.dagGcsPrefix}`.apply((prefix) =>
      prefix.replace(/^gs:\/\/|\/dags\/?$/g, ""),
    );
    const folder = `dags/${dagFolder(context.prefix)}/`;
    const objects: Record<string, gcp.storage.BucketObject> = {};
    const gate = dataflow?.specs.load ?? bigquery;
    const uploadTo = uploader(this, name, { bucket, folder, gate }, transform.object);
    const upload: typeof uploadTo = (path, ...rest) => (objects[path] = uploadTo(path, ...rest));

    // In this order, Airflow never meets a file whose imports are missing, or starts a run that lacks a role.
    const ignore = upload(".airflowignore", IGNORE_FILE, []);
    const modules = Object.entries(factoryFiles()).map(([path, text]) => upload(path, text, [ignore]));
    // The factory reads the manifests of earlier releases, but an earlier factory refuses those of this one.
    const entry = upload("dags.py", entryFile(), [...modules, ...grants.resources]);
    for (const { table, manifest, object } of dataflow ? batchPipelines(dataflow) : []) {
      upload(manifestObject(table.table), manifest.apply(dagManifest), [object, entry]);
    }
    const settings = pulumi.output({ bigquery: bigquery.settings, mysql: mysqlAccess?.settings });
    for (const table of bySql) {
      const manifest = settings.apply((known) => asJson(sqlManifestOf(context.schema, table, known)));
      // Its SQL may name a table or a column that this same deploy adds.
      const after = [bigquery, mysql, mysqlAccess?.version].filter((resource) => resource !== undefined);
      upload(manifestObject(table.table), manifest, [...after, entry]);
    }
    this.objects = objects;
    const guard = parentsGuard(options);
    if (!guard) addLatch(this, name, context);
    this.registerOutputs(guard?.noOutputs());
  }
}

function grantLaunching(grants: Grants, dataflow: Dataflow, onProject: pulumi.CustomResourceOptions): void {
  grants.on("project", gcp.projects.IAMMember, { project: dataflow.account.project }, "dataflow.developer", onProject);
  grants.on(
    "workers",
    gcp.serviceaccount.IAMMember,
    { serviceAccountId: dataflow.account.name },
    "iam.serviceAccountUser",
  );
  grants.on("bucket", gcp.storage.BucketIAMMember, { bucket: dataflow.bucket.name }, "storage.objectViewer");
}

export function batchPipelines({ pipelines, streams }: Dataflow): DeployedPipeline[] {
  return Object.values(pipelines).filter(({ table }) => !Object.hasOwn(streams, table.table) || table.source?.schedule);
}

/** All the DAGs come from one file, so one schedule that Airflow cannot read would stop them all. */
function checkSchedules(model: Model): void {
  const faults = tablesOf(model).flatMap(({ table, source }) => {
    const fault = source?.schedule === undefined ? undefined : faultOf(source.schedule);
    return fault ? `${table}: ${fault} Correct it, or remove it.` : [];
  });
  if (faults.length > 0) throw new pulumi.RunError(faults.join("\n"));
}
