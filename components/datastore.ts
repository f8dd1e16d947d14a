import * as gcp from "@pulumi/gcp";
import * as pulumi from "@pulumi/pulumi";
import { type DatastoreIndex, datastoreIndexes } from "../sql/datastore-indexes.ts";
import type { DatastoreSettings } from "../stores/settings.ts";
import { type ApiTransform, enableApis } from "./apis.ts";
import { type CommonArgs, type ComponentContext, contextOf } from "./context.ts";
import { guardOf } from "./guard.ts";
import { childName, hyphenatedName, TYPES } from "./names.ts";
import { type Transform, transformed } from "./transform.ts";

export interface DatastoreOptions {
  /** Default `(default)`, or `<prefix>-starform`. It cannot change once deployed. */
  readonly database?: string;
  /** Default true. Set false to use a database that exists; many projects already have `(default)`. */
  readonly create?: boolean;
  /** A region, or a multi-region such as `eur3`. Default: the region. It cannot change once deployed. */
  readonly location?: pulumi.Input<string>;
  readonly transform?: {
    readonly api?: ApiTransform;
    readonly database?: Transform<gcp.firestore.DatabaseArgs>;
    readonly index?: Transform<gcp.firestore.IndexArgs>;
  };
}

export interface DatastoreArgs extends CommonArgs, DatastoreOptions {}

/** A Firestore database in Datastore mode, with the indexes that queries within an ancestor need. */
export class Datastore extends pulumi.ComponentResource {
  /** Absent with `create: false`. */
  readonly database: gcp.firestore.Database | undefined;
  readonly indexes: readonly gcp.firestore.Index[];
  readonly settings: pulumi.Output<DatastoreSettings>;
  /** What must be in place before an entity is written. */
  readonly prerequisites: readonly pulumi.Resource[];

  constructor(name: string, args: DatastoreArgs = {}, options: pulumi.ComponentResourceOptions = {}) {
    super(TYPES.datastore, name, {}, options);
    const context = contextOf(this, args, ["datastore"]);
    const { transform = {}, create = true } = args;
    const guard = guardOf(this, name, context, options);

    const apis = enableApis(this, name, context, ["firestore", "datastore"], transform.api);
    const database = transformed(transform.database, childName(name, "database"), databaseArgs(args, context), {
      parent: this,
      protect: context.protect,
      dependsOn: [guard.beforeStores, ...apis],
    });
    const [, finalArgs, finalOptions] = database;
    this.database = create ? new gcp.firestore.Database(...database) : undefined;
    const settings = pulumi.output({
      project: pulumi.interpolate`${finalArgs.project}`,
      database: pulumi.interpolate`${finalArgs.name}`,
    });
    this.settings = guard.passed(settings);
    this.prerequisites = [guard.beforeTables, ...(this.database ? [this.database] : apis)];

    this.indexes = datastoreIndexes(context.schema).map((index) => {
      // Named from its definition: Datastore refuses a second, identical index, so a rename must not create one.
      const keys = [index.kind, ...index.fields.flatMap((field) => [field.name, field.direction])];
      const options = { parent: this, dependsOn: [...this.prerequisites] };
      return new gcp.firestore.Index(
        ...transformed(transform.index, childName(name, "index", ...keys), indexArgs(index, this.settings), options),
      );
    });

    const location = create ? finalArgs.locationId : undefined;
    guard.watch({ datastore: { settings, location, isImported: finalOptions.import !== undefined } });
    this.registerOutputs(guard.noOutputs());
  }
}

function databaseArgs(
  { database, location }: DatastoreOptions,
  { project, region, prefix, protect }: ComponentContext,
): gcp.firestore.DatabaseArgs {
  const name = database ?? (prefix ? hyphenatedName(prefix) : "(default)");
  if (name !== "(default)" && !/^[a-z][a-z0-9-]{2,61}[a-z0-9]$/.test(name)) {
    throw new pulumi.RunError(
      `datastore: database "${name}" cannot be used. Write (default), or 4 to 63 lower-case letters, digits and hyphens.`,
    );
  }
  return {
    project,
    name,
    locationId: location ?? region,
    type: "DATASTORE_MODE",
    deleteProtectionState: protect ? "DELETE_PROTECTION_ENABLED" : "DELETE_PROTECTION_DISABLED",
    // The provider's default would leave a throw-away database behind, and the next `up` would collide with it.
    deletionPolicy: protect ? "ABANDON" : "DELETE",
  };
}

function indexArgs(
  { kind, ancestor, fields }: DatastoreIndex,
  { project, database }: pulumi.Output<DatastoreSettings>,
): gcp.firestore.IndexArgs {
  return {
    project,
    database,
    collection: kind,
    // The provider gives up after 20 minutes and forgets the index, which Google goes on building.
    skipWait: true,
    apiScope: "DATASTORE_MODE_API",
    queryScope: ancestor ? "COLLECTION_RECURSIVE" : "COLLECTION_GROUP",
    fields: fields.map(({ name, direction }) => ({
      fieldPath: name,
      order: direction === "asc" ? "ASCENDING" : "DESCENDING",
    })),
  };
}
