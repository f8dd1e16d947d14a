import { isDeepStrictEqual } from "node:util";
import { messageOf } from "../../model/errors.ts";
import { type ByList, LISTS } from "../../model/traits.ts";
import type { DatastoreSettings, MySqlSettings } from "../../stores/settings.ts";
import { isKnown } from "./provider.ts";

export interface DatasetPlace {
  readonly project: string;
  readonly dataset: string;
  readonly location: string;
}

/** The settings that Google's provider can change only by deleting what holds the data. A store that is off has none. */
export interface Placement {
  readonly bigquery?: ByList<DatasetPlace> & {
    /** By `dataset.table`. */
    readonly encryptionKeys: Readonly<Record<string, string>>;
  };
  readonly mysql?: {
    readonly settings: Omit<MySqlSettings, "password">;
    readonly encryptionKey: string;
    readonly hasPrivateAddress: boolean;
  };
  readonly datastore?: { readonly settings: DatastoreSettings; readonly location?: string };
}

/** Whether what the last deploy named is really there: that deploy may have failed on the very setting now corrected. */
export interface ExistenceChecks {
  dataset(place: DatasetPlace): Promise<boolean>;
  table(place: DatasetPlace, name: string): Promise<boolean>;
  mysql(settings: Omit<MySqlSettings, "password">): Promise<boolean>;
  datastore(settings: DatastoreSettings): Promise<boolean>;
}

const REMEDY = "Set it back. To move the data, deploy a second stack and copy the rows to it.";
const IF_NEVER_MADE =
  "If the first deploy failed before it made any store, start again: `pulumi stack rm --force --preserve-config`, then `pulumi stack init`.";

const IF_NOT_OURS =
  "If this stack never created it, as when a deploy found that it already exists, deploy once with `datastore: false` and `droppedStores: [datastore]`, and then with the new setting.";

/** Why the stores cannot go from `before` to `after`; empty if they can. */
export async function movedStores(
  before: Placement,
  after: Placement,
  droppedStores: readonly string[],
  exists: ExistenceChecks,
): Promise<string[]> {
  const reasons: string[] = [];
  const refuseIf = async (isThere: () => Promise<boolean>, reason: string): Promise<void> => {
    try {
      if (await isThere()) reasons.push(reason);
    } catch (error) {
      reasons.push(`${reason}\nIt is not known whether it exists. ${messageOf(error)}\n${IF_NEVER_MADE}`);
    }
  };
  const refuse = async (
    what: string,
    from: string,
    to: string,
    isThere: () => Promise<boolean>,
    remedy = REMEDY,
  ): Promise<void> => {
    if (from !== to)
      await refuseIf(isThere, `${what} would change from ${from} to ${to}, which deletes it and its data. ${remedy}`);
  };

  if (before.bigquery && after.bigquery && isKnown(after.bigquery)) {
    const { encryptionKeys, ...places } = before.bigquery;
    for (const list of LISTS) {
      const [old, next] = [places[list], after.bigquery[list]];
      if (old && next)
        await refuse(`The ${list} dataset`, describeDataset(old), describeDataset(next), () => exists.dataset(old));
    }
    for (const path of Object.keys({ ...encryptionKeys, ...after.bigquery.encryptionKeys })) {
      const [dataset, table = ""] = path.split(".");
      const [from = "none", to = "none"] = [encryptionKeys[path], after.bigquery.encryptionKeys[path]];
      await refuse(`The encryption key of ${path}`, from, to, () =>
        exists.table(Object.values(places).find((place) => place.dataset === dataset) ?? places.dimensions, table),
      );
    }
  }

  if (before.mysql && after.mysql && isKnown(after.mysql)) {
    const [old, next] = [before.mysql, after.mysql];
    const isThere = (): Promise<boolean> => exists.mysql(old.settings);
    await refuse("The Cloud SQL instance", old.settings.instance, next.settings.instance, isThere);
    await refuse("The MySQL database", old.settings.database, next.settings.database, isThere);
    await refuse(
      "The Cloud SQL instance's encryption key",
      old.encryptionKey || "none",
      next.encryptionKey || "none",
      isThere,
    );
    if (old.hasPrivateAddress && !next.hasPrivateAddress)
      await refuse("The Cloud SQL instance", "private", "public only", isThere);
  }

  if (
    before.datastore &&
    after.datastore &&
    isKnown(after.datastore) &&
    !isDeepStrictEqual(before.datastore, after.datastore)
  ) {
    const [old, next] = [before.datastore, after.datastore];
    await refuse(
      "The Datastore database",
      describeDatabase(old),
      describeDatabase(next),
      () => exists.datastore(old.settings),
      `${REMEDY} ${IF_NOT_OURS}`,
    );
  }

  for (const store of ["mysql", "datastore"] as const) {
    if (!before[store] || after[store] || droppedStores.includes(store)) continue;
    await refuseIf(
      async () => (before.mysql && store === "mysql" ? exists.mysql(before.mysql.settings) : true),
      `${store} is deployed, and turning it off deletes its data. Turn it on again, or consent with droppedStores: [${store}].`,
    );
  }
  return reasons;
}

const describeDataset = ({ project, dataset, location }: DatasetPlace): string =>
  `${project}.${dataset} in ${location.toLowerCase()}`;

function describeDatabase({ settings, location }: NonNullable<Placement["datastore"]>): string {
  return `${settings.database} of ${settings.project} ${location === undefined ? "(create: false)" : `in ${location}`}`;
}
