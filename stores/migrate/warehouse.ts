import type { Model } from "../../model/types.ts";
import type { LiveLayout, Layout } from "../../plan/layout.ts";
import type { Migration } from "../../plan/migration.ts";
import { nextLayout } from "../../plan/record.ts";
import type { Datasets } from "../../sql/names.ts";
import type { Api } from "../bigquery/rest.ts";
import { type DatastoreSettings, needBigQuery, type StoreSettings } from "../settings.ts";
import { type BigQueryStore, inspectStores, type SqlStores, storesIn, withSqlStores } from "../sql-stores.ts";

/** What a migration needs of Pulumi's state. */
export interface StackStateAccess {
  /** Gives the layout that was last deployed to these datasets, with the changes of any migration since. */
  deployed(datasets: Datasets, stores: { readonly mysql: boolean }): Promise<Layout>;
  /** Throws if a deploy is under way or was interrupted. */
  checkNoDeployPending(): Promise<void>;
  /** Records what `migration` did, given its `live` tables by path. It is safe to repeat. */
  correct(migration: Migration, live: ReadonlyMap<string, Api.ITable>): Promise<void>;
}

/** A deployed stack's stores and state. */
export interface DeployedWarehouse extends SqlStores {
  readonly bigquery: BigQueryStore;
  readonly datastore?: DatastoreSettings;
  readonly state: StackStateAccess;
  /** The tables that the stack's config lets it take over. */
  readonly adopt?: readonly string[];
}

export function withWarehouse<T>(
  settings: StoreSettings,
  stack: Pick<DeployedWarehouse, "state" | "adopt">,
  work: (warehouse: DeployedWarehouse) => Promise<T>,
): Promise<T> {
  return withSqlStores(settings, (stores) => {
    const bigquery = needBigQuery(stores, "the journal of migrations is kept there. Change the tables by hand");
    return work({ ...stack, ...stores, bigquery, datastore: settings.datastore });
  });
}

export interface SurveyedLayouts {
  readonly previous: Layout;
  readonly wanted: Layout;
  readonly found: LiveLayout;
}

/** Gives what was last deployed, what `model` would deploy, and what the stores have now. */
export async function survey(warehouse: DeployedWarehouse, model?: Model): Promise<SurveyedLayouts> {
  const { bigquery, mysql, state } = warehouse;
  const previous = await state.deployed(bigquery.datasets, { mysql: mysql !== undefined });
  const wanted = model ? nextLayout(previous, model) : previous;
  return { previous, wanted, found: await inspectStores(storesIn(warehouse), [wanted, previous]) };
}
