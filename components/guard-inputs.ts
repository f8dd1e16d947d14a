import type * as gcp from "@pulumi/gcp";
import * as pulumi from "@pulumi/pulumi";
import { type ByList, byList, listsIn } from "../model/traits.ts";
import { layoutOf } from "../plan/layout.ts";
import { writeRecord } from "../plan/record.ts";
import type { BigQueryTable } from "../sql/bigquery/tables.ts";
import type { PlannedMySqlTable } from "../sql/mysql/tables.ts";
import { datasetNames } from "../sql/names.ts";
import type { DatastoreSettings, MySqlSettings, StoreSettings } from "../stores/settings.ts";
import { tableFromArgs } from "./bigquery-table.ts";
import type { ComponentContext } from "./context.ts";
import type { GuardOptions } from "./guard.ts";
import { stackLabel } from "./labels.ts";
import type { AsInputs } from "./mysql-table.ts";
import type { DatasetPlace, Placement } from "./providers/placement.ts";
import type { AdoptedStores } from "./providers/taken-names.ts";

/** What each component is about to deploy, after its transforms. */
export interface GuardedStores {
  bigquery?: {
    readonly settings: pulumi.Output<NonNullable<StoreSettings["bigquery"]>>;
    readonly datasets: ByList<gcp.bigquery.DatasetArgs>;
    readonly tables: readonly { readonly table: BigQueryTable; readonly args: gcp.bigquery.TableArgs }[];
    readonly adopt: readonly string[];
    /** The datasets that are taken over instead of created, by `adopt` or by a transform. */
    readonly imported: readonly string[];
    readonly provisionedBy: readonly pulumi.CustomResource[];
  };
  mysql?: {
    readonly settings: AsInputs<MySqlSettings>;
    readonly instance: pulumi.Output<pulumi.Unwrap<gcp.sql.DatabaseInstanceArgs>>;
    readonly tables: readonly PlannedMySqlTable[];
    readonly provisionedBy: readonly pulumi.CustomResource[];
  };
  datastore?: {
    readonly settings: pulumi.Output<DatastoreSettings>;
    /** Absent for a database that is not ours. */
    readonly location: pulumi.Input<string> | undefined;
    readonly isImported: boolean;
  };
}

type TableArgs = pulumi.Unwrap<gcp.bigquery.TableArgs>;
type DatasetArgs = pulumi.Unwrap<gcp.bigquery.DatasetArgs>;

/** Each is a property of its own, so that one unknown or secret value leaves the others readable. */
export function guardInputs(
  watched: Promise<GuardedStores>,
  context: ComponentContext,
  { droppedStores = [] }: GuardOptions,
): pulumi.Inputs {
  const tables = pulumi.output(
    watched.then(({ bigquery }) => bigquery?.tables.map(({ args }) => args) ?? []),
  ) as pulumi.Output<TableArgs[]>;
  const datasets = pulumi.output(watched.then(({ bigquery }) => bigquery?.datasets)) as pulumi.Output<
    ByList<DatasetArgs> | undefined
  >;
  return {
    layout: watched.then((stores) => recordOf(stores, tables, context)),
    placement: watched.then((stores) => placementOf(stores, datasets, tables)),
    hazards: pulumi.all([datasets, tables]).apply(([found, all]) => hazardsOf(Object.values(found ?? {}), all)),
    adopt: watched.then(({ bigquery }) => bigquery?.adopt ?? []),
    claim: watched.then(({ bigquery, datastore }): AdoptedStores => ({
      stack: stackLabel(),
      datasets: bigquery?.imported ?? [],
      database: datastore?.isImported ?? false,
    })),
    password: watched.then(({ mysql }) => mysql?.settings.password),
    droppedStores,
    isPreview: pulumi.runtime.isDryRun(),
    schemas: undefined,
  };
}

export function gateInputs(watched: Promise<GuardedStores>): pulumi.Inputs {
  return {
    settings: watched.then(({ mysql }) => mysql?.settings),
    // An id is unknown for just as long as its resource is still to be created.
    provisioned: watched.then(({ mysql }) => mysql?.provisionedBy.map(({ id }) => id)),
  };
}

function recordOf(
  { bigquery, mysql, datastore }: GuardedStores,
  tables: pulumi.Output<TableArgs[]>,
  { schema, prefix }: ComponentContext,
): pulumi.Output<string> {
  return pulumi.all([tables, bigquery?.settings.datasets]).apply(([args, datasets = datasetNames(prefix)]) =>
    writeRecord({
      ...layoutOf(schema, datasets, { mysql: mysql !== undefined, datastore: datastore !== undefined }),
      bigquery: bigquery?.tables.map(({ table }, index) => tableFromArgs(table, args[index] as TableArgs)) ?? [],
      ...(mysql && { mysql: [...mysql.tables] }),
    }),
  );
}

function placementOf(
  { bigquery, mysql, datastore }: GuardedStores,
  datasets: pulumi.Output<ByList<DatasetArgs> | undefined>,
  tables: pulumi.Output<TableArgs[]>,
): { readonly [Store in keyof Placement]: pulumi.Input<Placement[Store]> } {
  return {
    bigquery: pulumi.all([datasets, tables, bigquery?.settings]).apply(([found, all, settings]) => {
      if (!found || !settings) return undefined;
      const place = ({ project = settings.project, datasetId, location = "US" }: DatasetArgs): DatasetPlace => ({
        project,
        dataset: datasetId,
        location,
      });
      const keys = all.map(({ datasetId, tableId, encryptionConfiguration }) => [
        `${datasetId}.${tableId}`,
        encryptionConfiguration?.kmsKeyName,
      ]);
      return {
        ...byList(listsIn(found), (list) => place(found[list] as DatasetArgs)),
        encryptionKeys: Object.fromEntries(keys.filter(([, key]) => key)),
      };
    }),
    mysql:
      mysql &&
      pulumi.all([withoutPassword(mysql.settings), mysql.instance]).apply(([settings, instance]) => ({
        settings,
        encryptionKey: instance.encryptionKeyName ?? "",
        hasPrivateAddress: Boolean(instance.settings?.ipConfiguration?.privateNetwork),
      })),
    datastore: datastore && pulumi.output({ settings: datastore.settings, location: datastore.location }),
  };
}

function withoutPassword({
  password: _secret,
  ...settings
}: AsInputs<MySqlSettings>): pulumi.Output<Omit<MySqlSettings, "password">> {
  return pulumi.output(settings);
}

/** Settings that only a transform can make, and that lose data whatever is there now. */
function hazardsOf(datasets: readonly DatasetArgs[], tables: readonly TableArgs[]): string[] {
  const project = datasets[0]?.project;
  return [
    ...datasets.map(
      ({ datasetId, defaultTableExpirationMs, defaultPartitionExpirationMs }) =>
        (defaultTableExpirationMs || defaultPartitionExpirationMs) &&
        `A transform gives the dataset ${datasetId} a default expiry, which would delete the rows of final tables. Set partition.expire_days on a table in schema.yaml instead.`,
    ),
    ...tables.flatMap((table) => [
      table.expirationTime &&
        `A transform makes the table ${table.tableId} expire. Set partition.expire_days in schema.yaml instead.`,
      !table.ignoreAutoGeneratedSchema &&
        `A transform turns off ignoreAutoGeneratedSchema on ${table.tableId}, so any update would drop the columns that schema.yaml lacks. Leave it on.`,
      table.project !== project &&
        `A transform puts the table ${table.tableId} in another project than its dataset. Pass \`project\` to the component instead.`,
    ]),
  ].filter((hazard) => typeof hazard === "string" && hazard !== "") as string[];
}
