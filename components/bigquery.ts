import * as gcp from "@pulumi/gcp";
import * as pulumi from "@pulumi/pulumi";
import { BYTE_SIZE_RULE, parseByteSize } from "../model/byte-sizes.ts";
import { type ByList, byList, isStanding, type ListName, listsIn } from "../model/traits.ts";
import type { TableRef } from "../sql/bigquery/quote.ts";
import { bigQueryTables } from "../sql/bigquery/tables.ts";
import { datasetNames, datasetOfList, type Datasets, distinctDatasets } from "../sql/names.ts";
import type { StoreSettings } from "../stores/settings.ts";
import { adoptionOf } from "./adoption.ts";
import { type ApiTransform, enableApis } from "./apis.ts";
import { type AccessOptions, grantAccess } from "./bigquery-access.ts";
import { tableArgs } from "./bigquery-table.ts";
import { createViews, type ViewTransforms } from "./bigquery-views.ts";
import { type CommonArgs, type ComponentContext, contextOf } from "./context.ts";
import { guardOf } from "./guard.ts";
import { stackLabel } from "./labels.ts";
import { LiveSettings } from "./live-settings.ts";
import { childName, TYPES } from "./names.ts";
import { STACK_LABEL } from "./providers/taken-names.ts";
import { type Transform, transformed } from "./transform.ts";

export interface BigQueryOptions {
  /** Names to use instead of `dimensions`, `facts` and `inputs`; they may be the same. They cannot change once deployed. */
  readonly datasets?: Partial<Datasets>;
  readonly transform?: ViewTransforms & {
    readonly api?: ApiTransform;
    readonly dataset?: Transform<gcp.bigquery.DatasetArgs>;
    /** Final and staging tables alike. The label `starform-role` tells them apart. */
    readonly table?: Transform<gcp.bigquery.TableArgs>;
    readonly member?: Transform<gcp.bigquery.DatasetIamMemberArgs>;
  };
}

export interface DatasetOptions extends AccessOptions {
  /** Of the datasets: a region, or `EU` or `US`. Default: the region. It cannot change once deployed. */
  readonly location?: pulumi.Input<string>;
  /** Existing datasets (`name`) and tables (`dataset.table`) to take over, rows and all. */
  readonly adopt?: readonly string[];
  /** Caps each BigQuery job of the commands, the library, the pipelines and the DAGs: bytes, or as "50GB". Default: no cap. */
  readonly maxBytesBilled?: number | string;
}

export interface BigQueryArgs extends CommonArgs, BigQueryOptions, DatasetOptions {}

/** The datasets, with each entry's table, staging table and views. */
export class BigQuery extends pulumi.ComponentResource {
  readonly datasets: ByList<gcp.bigquery.Dataset>;
  /** By table name, staging included. */
  readonly tables: Readonly<Record<string, gcp.bigquery.Table>>;
  readonly views: Readonly<Record<string, gcp.bigquery.Table | gcp.bigquery.Routine>>;
  readonly members: readonly gcp.bigquery.DatasetIamMember[];
  readonly settings: pulumi.Output<NonNullable<StoreSettings["bigquery"]>>;
  /** Where each table is, by table name. Unlike the tables' own outputs, this is known in a first preview. */
  readonly refs: Readonly<Record<string, pulumi.Output<TableRef>>>;

  constructor(name: string, args: BigQueryArgs = {}, options: pulumi.ComponentResourceOptions = {}) {
    super(TYPES.bigquery, name, {}, options);
    const context = contextOf(this, args);
    const { transform = {}, adopt = [], location = context.region } = args;
    const guard = guardOf(this, name, context, options);
    const names = namesOf(args, context);
    const layout = bigQueryTables(context.schema, names);
    const adoption = adoptionOf(adopt, context.project, distinctDatasets(names), layout);

    const live = new LiveSettings(this, name, context.project, guard.beforeStores);
    const apis = enableApis(this, name, context, ["bigquery"], transform.api);
    const imported: string[] = [];
    const made = new Map<string, { args: gcp.bigquery.DatasetArgs; resource: gcp.bigquery.Dataset }>();
    const datasetFor = (list: ListName): { args: gcp.bigquery.DatasetArgs; resource: gcp.bigquery.Dataset } => {
      const id = datasetOfList(list, names);
      const shared = made.get(id);
      if (shared) return shared;
      // It may hold other people's tables, so even a throw-away stack leaves it, and all that is in it.
      const isAdopted = adopt.includes(id);
      // A list such as `inputs` may leave the schema. Its dataset then stays behind, with the backups of the tables
      // that were dropped.
      const mayBeLeft = context.protect && !isStanding(list);
      const [child, finalArgs, finalOptions] = transformed(
        transform.dataset,
        childName(name, "dataset", list),
        datasetArgs(id, location, { ...context, protect: context.protect || isAdopted }),
        {
          parent: this,
          protect: context.protect && !mayBeLeft,
          dependsOn: [guard.beforeStores, ...apis],
          retainOnDelete: isAdopted || mayBeLeft,
          ...adoption(id),
        },
      );
      if (finalOptions.import !== undefined) imported.push(id);
      const resource = new gcp.bigquery.Dataset(child, live.ofDataset(finalArgs), finalOptions);
      made.set(id, { args: finalArgs, resource });
      return { args: finalArgs, resource };
    };
    const lists = listsIn(names);
    this.datasets = byList(lists, (list) => datasetFor(list).resource);
    this.members = lists.flatMap((list) =>
      grantAccess(this, name, [list, datasetFor(list).resource], args, transform.member),
    );
    const settings = pulumi.output({
      project: context.project,
      location: pulumi.interpolate`${datasetFor("dimensions").args.location}`,
      datasets: names,
      stack: pulumi.getStack(),
      maxBytesBilled: capOf(args),
    });
    this.settings = guard.passed(settings);

    const tables: Record<string, gcp.bigquery.Table> = Object.create(null);
    const watched = layout.map((table) => {
      // A foreign key can be declared only once its target has a primary key.
      const referred = table.foreignKeys.flatMap(({ references }) => tables[references.table] ?? []);
      const [child, finalArgs, finalOptions] = transformed(
        transform.table,
        childName(name, "table", table.table),
        tableArgs(table, context),
        {
          parent: this,
          dependsOn: [guard.beforeTables, ...referred],
          // Unprotected, a table goes with its dataset. So not even a replace that the guard missed can delete it.
          retainOnDelete: !context.protect,
          ...adoption(table.dataset, table.table),
        },
      );
      const kept = keepingInheritedKey(finalArgs, finalOptions);
      tables[table.table] = new gcp.bigquery.Table(child, live.ofTable(guard.fitted(finalArgs)), kept);
      return { table, args: finalArgs };
    });
    this.tables = tables;
    this.refs = Object.fromEntries(
      watched.map(({ table, args }) => [
        table.table,
        guard.passed(pulumi.output({ dataset: args.datasetId, table: args.tableId })),
      ]),
    );
    this.views = createViews(this, name, context, names, tables, live, transform);

    guard.watch({
      bigquery: {
        settings,
        datasets: byList(lists, (list) => datasetFor(list).args),
        tables: watched,
        adopt,
        imported,
        provisionedBy: Object.values(this.datasets),
      },
    });
    this.registerOutputs(guard.noOutputs());
  }
}

function namesOf({ datasets = {} }: BigQueryOptions, { prefix, schema }: ComponentContext): Datasets {
  const defaults = datasetNames(prefix, schema);
  const names = byList(listsIn(defaults), (list) => datasets[list] ?? datasetOfList(list, defaults));
  const invalid = Object.values(names).find((dataset) => !/^\w{1,1024}$/.test(dataset));
  if (invalid !== undefined)
    throw new pulumi.RunError(`bigquery: dataset "${invalid}" cannot be used. Write letters, digits and underscores.`);
  return names;
}

/** No default expiry: it would reach the final tables too. */
function datasetArgs(
  datasetId: string,
  location: pulumi.Input<string>,
  { project, labels, protect }: ComponentContext,
): gcp.bigquery.DatasetArgs {
  return {
    project,
    datasetId,
    location,
    labels: { ...labels, [STACK_LABEL]: stackLabel() },
    deleteContentsOnDestroy: !protect,
  };
}

/** A table takes the default KMS key of its dataset or project, and the provider would replace it to remove that key. */
function keepingInheritedKey(
  { encryptionConfiguration }: gcp.bigquery.TableArgs,
  options: pulumi.CustomResourceOptions,
): pulumi.CustomResourceOptions {
  if (encryptionConfiguration !== undefined) return options;
  return { ...options, ignoreChanges: [...new Set([...(options.ignoreChanges ?? []), "encryptionConfiguration"])] };
}

function capOf({ maxBytesBilled }: DatasetOptions): number | undefined {
  if (maxBytesBilled === undefined) return undefined;
  const bytes = parseByteSize(maxBytesBilled);
  if (bytes !== undefined) return bytes;
  throw new pulumi.RunError(`maxBytesBilled "${maxBytesBilled}" cannot be used. Write ${BYTE_SIZE_RULE}.`);
}
