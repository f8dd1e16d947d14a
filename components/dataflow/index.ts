import type * as dockerBuild from "@pulumi/docker-build";
import * as gcp from "@pulumi/gcp";
import * as pulumi from "@pulumi/pulumi";
import { pipelineTables, usesMySql } from "../../manifest/manifest.ts";
import { enableApis } from "../apis.ts";
import { type CommonArgs, contextOf } from "../context.ts";
import { guardOf } from "../guard.ts";
import { childName, TYPES } from "../names.ts";
import { transformed } from "../transform.ts";
import { bucketArgs } from "./bucket.ts";
import { jobEnvironment } from "./environment.ts";
import { createAccount, Grants } from "./grants.ts";
import { buildImage, type Image } from "./image.ts";
import { uploader } from "./objects.ts";
import { checkDataflowOptions, type DataflowOptions } from "./options.ts";
import { type MySqlAccess, storePassword, warnIfPrivate } from "./password.ts";
import { createPipelines, type DeployedPipeline, type StoreComponents } from "./pipelines.ts";
import { grantSourceAccess } from "./source-access.ts";
import { schemaDirectory, withoutDatastoreSources } from "./sources.ts";
import { type TemplateSpecs, uploadSpecs } from "./specs.ts";
import { createStreams, type Stream } from "./streams.ts";

export interface DataflowArgs extends CommonArgs, DataflowOptions, StoreComponents {}

/** The Flex Templates, a manifest for each table that has a source, and a running job for each topic. */
export class Dataflow extends pulumi.ComponentResource {
  readonly stores: StoreComponents;
  readonly bucket: gcp.storage.Bucket;
  /** The launchers and the workers run as this. */
  readonly account: gcp.serviceaccount.Account;
  readonly grants: readonly pulumi.CustomResource[];
  /** This and `image` are absent when an image is given. */
  readonly repository: gcp.artifactregistry.Repository | undefined;
  readonly image: dockerBuild.Image | undefined;
  /** Absent when no pipeline uses MySQL. */
  readonly mysqlAccess: MySqlAccess | undefined;
  readonly specs: TemplateSpecs;
  /** By table name. */
  readonly pipelines: Readonly<Record<string, DeployedPipeline>>;
  /** By table name. */
  readonly streams: Readonly<Record<string, Stream>>;

  constructor(name: string, args: DataflowArgs, options: pulumi.ComponentResourceOptions = {}) {
    super(TYPES.dataflow, name, {}, options);
    checkDataflowOptions(args);
    const { bigquery, mysql, datastore, transform = {}, createTopics = false } = args;
    const common = contextOf(this, args);
    const context = { ...common, schema: datastore ? common.schema : withoutDatastoreSources(common.schema, this) };
    const guard = guardOf(this, name, context, options);
    const tables = pipelineTables(context.schema);
    this.stores = { bigquery, mysql, datastore };

    const enable = (...services: string[]): pulumi.Resource[] => [
      guard.beforeStores,
      ...enableApis(this, name, context, services, transform.api),
    ];
    const apis = enable("compute", "dataflow", "iam", "storage");
    this.bucket = new gcp.storage.Bucket(
      ...transformed(transform.bucket, childName(name, "bucket"), bucketArgs(args, context), {
        parent: this,
        dependsOn: apis,
        // A new location would replace the bucket, and with it the users' files.
        ignoreChanges: ["location"],
      }),
    );
    const bucket = this.bucket.name;
    this.account = createAccount(this, name, context, "Dataflow", apis, transform);
    const grants = new Grants(this, name, this.account.email, transform);
    const upload = uploader(this, name, { bucket, gate: guard.beforeTables }, transform.object);
    const scope = { parent: this, name, context, transform, grants, bucket, upload, guard, enable };

    this.grants = grants.resources;
    grants.on("project", gcp.projects.IAMMember, { project: context.project }, "dataflow.worker");
    grants.on("bucket", gcp.storage.BucketIAMMember, { bucket }, "storage.objectAdmin");
    grants.onWarehouse(bigquery);
    if (datastore && tables.some(({ source }) => source?.kind === "datastore")) {
      grants.on("project", gcp.projects.IAMMember, { project: datastore.settings.project }, "datastore.viewer");
    }
    if (args.grantSourceAccess !== false) grantSourceAccess(scope, [this.bucket, bigquery]);

    const needsMySql = mysql && tables.some((table) => usesMySql(context.schema, table));
    this.mysqlAccess = needsMySql ? storePassword(scope, mysql) : undefined;
    if (this.mysqlAccess) grants.onMySql(this.mysqlAccess.secret);
    if (this.mysqlAccess && !args.network && !args.subnetwork) warnIfPrivate(this, "dataflow", this.mysqlAccess);

    const scripts = args.transformsDirectory ?? schemaDirectory(args);
    const image: Image = args.image ? { tag: args.image } : buildImage(scope, scripts);
    this.repository = image.repository;
    this.image = image.resource;

    const environment = jobEnvironment(args, { account: this.account.email, image: image.tag, bucket });
    this.specs = uploadSpecs(scope, environment, [...grants.resources, ...(this.image ? [this.image] : [])]);
    this.pipelines = createPipelines(scope, {
      stores: this.stores,
      access: this.mysqlAccess,
      specs: this.specs,
      scripts,
    });
    const prerequisites = [this.specs.stream, bigquery];
    this.streams = createStreams(scope, { createTopics, environment, pipelines: this.pipelines, prerequisites });
    this.registerOutputs(guard.noOutputs());
  }
}
