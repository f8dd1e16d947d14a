import * as pulumi from "@pulumi/pulumi";
import type { Model } from "../model/types.ts";
import { pipelineTables } from "../manifest/manifest.ts";
import { scheduledSqlTables } from "../manifest/sql-manifest.ts";
import { OPTIONAL_STORES } from "../schema/load.ts";
import type { StoreSettings } from "../stores/settings.ts";
import { BigQuery, type BigQueryOptions, type DatasetOptions } from "./bigquery.ts";
import { batchPipelines, Composer } from "./composer/index.ts";
import type { ComposerOptions } from "./composer/options.ts";
import { type CommonArgs, type ComponentContext, contextOf } from "./context.ts";
import { Dataflow } from "./dataflow/index.ts";
import type { DataflowOptions } from "./dataflow/options.ts";
import { schemaDirectory, withoutDatastoreSources } from "./dataflow/sources.ts";
import { Datastore, type DatastoreOptions } from "./datastore.ts";
import { type GuardOptions, shareGuard } from "./guard.ts";
import { MySql, type MySqlOptions } from "./mysql.ts";
import { childName, TYPES } from "./names.ts";
import { Seeds, type SeedsOptions } from "./seeds.ts";

export interface WarehouseArgs extends CommonArgs, DatasetOptions, GuardOptions {
  readonly bigquery?: BigQueryOptions;
  /** `false` leaves Cloud SQL out. */
  readonly mysql?: false | MySqlOptions;
  /** `false` leaves Datastore out. */
  readonly datastore?: false | DatastoreOptions;
  readonly seeds?: SeedsOptions;
  /** Created only if some table has a `source` other than `sql`. `false` leaves it out, with those tables' DAGs. */
  readonly dataflow?: false | DataflowOptions;
  /** Created only if some table gets a DAG. It costs hundreds of dollars a month; `false` leaves it out. */
  readonly composer?: false | ComposerOptions;
}

/** The whole star schema, in every store, seeded, and the pipelines that fill it. */
export class Warehouse extends pulumi.ComponentResource {
  readonly model: Model;
  readonly bigquery: BigQuery;
  readonly mysql: MySql | undefined;
  readonly datastore: Datastore | undefined;
  readonly seeds: Seeds;
  readonly dataflow: Dataflow | undefined;
  readonly composer: Composer | undefined;
  /** Secret. Export it from the stack as `stores`, where the `starform` commands look for it. */
  readonly stores: pulumi.Output<StoreSettings>;
  /** Each BigQuery table as `dataset.table`. */
  readonly tables: pulumi.Output<string[]>;
  /** Each manifest's address, by table. Export it from the stack as `pipelines`, where `starform run` looks for it. */
  readonly pipelines: pulumi.Output<Record<string, string>>;

  constructor(name: string, args: WarehouseArgs = {}, options: pulumi.ComponentResourceOptions = {}) {
    super(TYPES.warehouse, name, {}, options);
    const context = contextOf(
      this,
      args,
      OPTIONAL_STORES.filter((store) => args[store] !== false),
    );
    const { location, readers, writers, adopt, maxBytesBilled } = args;
    const child = { parent: this };
    const guard = shareGuard(this, name, context, args);

    this.model = context.schema;
    this.bigquery = new BigQuery(
      childName(name, "bigquery"),
      { ...context, location, readers, writers, adopt, maxBytesBilled, ...args.bigquery },
      child,
    );
    this.mysql =
      args.mysql === false ? undefined : new MySql(childName(name, "mysql"), { ...context, ...args.mysql }, child);
    this.datastore =
      args.datastore === false
        ? undefined
        : new Datastore(childName(name, "datastore"), { ...context, ...args.datastore }, child);
    const stores = { bigquery: this.bigquery, mysql: this.mysql, datastore: this.datastore };
    this.seeds = new Seeds(childName(name, "seeds"), { ...context, ...stores, ...args.seeds }, child);
    this.dataflow = this.#dataflow(name, args, context);
    this.composer = this.#composer(name, args, context);

    this.stores = pulumi.secret({
      bigquery: this.bigquery.settings,
      mysql: this.mysql?.settings,
      datastore: this.datastore?.settings,
    });
    this.tables = pulumi
      .all(Object.values(this.bigquery.refs))
      .apply((refs) => refs.map(({ dataset, table }) => `${dataset}.${table}`).sort());
    const pipelines = Object.entries(this.dataflow?.pipelines ?? {});
    this.pipelines = pulumi.output(Object.fromEntries(pipelines.map(([table, { url }]) => [table, url])));
    this.registerOutputs(guard.noOutputs());
  }

  #dataflow(name: string, args: WarehouseArgs, context: ComponentContext): Dataflow | undefined {
    if (args.dataflow === false) return undefined;
    const { bigquery, mysql, datastore } = this;
    const schema = datastore ? context.schema : withoutDatastoreSources(context.schema, this);
    if (pipelineTables(schema).length === 0) return undefined;
    const given = { ...context, schema, bigquery, mysql, datastore, transformsDirectory: schemaDirectory(args) };
    return new Dataflow(childName(name, "dataflow"), { ...given, ...args.dataflow }, { parent: this });
  }

  #composer(name: string, { composer }: WarehouseArgs, context: ComponentContext): Composer | undefined {
    const { dataflow, bigquery, mysql } = this;
    const dags = [...(dataflow ? batchPipelines(dataflow) : []), ...scheduledSqlTables(context.schema)];
    if (composer === false || dags.length === 0) return undefined;
    return new Composer(
      childName(name, "composer"),
      { ...context, dataflow, bigquery, mysql, ...composer },
      { parent: this },
    );
  }
}
