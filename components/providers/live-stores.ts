import type { LiveLayout, Layout } from "../../plan/layout.ts";
import { questionsAbout } from "../../plan/make-plan.ts";
import type { PlanOptions } from "../../plan/match-tables.ts";
import type { MySqlTable } from "../../sql/mysql/tables.ts";
import { BigQueryClient } from "../../stores/bigquery/client.ts";
import { hasStatus } from "../../stores/bigquery/errors.ts";
import { inspectBigQuery } from "../../stores/bigquery/inspect.ts";
import { hasCode } from "../../stores/mysql/errors.ts";
import { inspectMySql } from "../../stores/mysql/inspect.ts";
import { CloudSqlError } from "../../stores/mysql/route.ts";
import { isApiOff } from "./existence.ts";
import { withMySql } from "./mysql-connection.ts";
import type { Placement } from "./placement.ts";
import { isKnown } from "./provider.ts";
import { TableReads } from "./table-reads.ts";

/** The live tables, for the guard. A store that exists and cannot be read is an error, never an empty store. */
export async function readStores(
  placement: Placement,
  password: string,
  wanted: Layout,
  previous: Layout | undefined,
): Promise<LiveLayout> {
  const [found, mysql] = await Promise.all([
    readBigQuery(placement, wanted, previous),
    readMySql(placement, password, wanted, previous),
  ]);
  return { ...found, mysql };
}

/** `options`, with what the plan has to know of the rows. */
export async function readContents(
  { bigquery, mysql, datastore }: Placement,
  password: string,
  found: LiveLayout,
  wanted: Layout,
  options: PlanOptions,
): Promise<PlanOptions> {
  if (!bigquery || !options.previous || questionsAbout(found, wanted, options).length === 0) return options;
  // Most of Starform's code lies behind these, and most previews need none of it.
  const [{ bigQueryStore }, { mysqlStore }, { withContents }] = await Promise.all([
    import("../../stores/bigquery/store.ts"),
    import("../../stores/mysql/store.ts"),
    import("../../stores/migrate/contents.ts"),
  ]);
  const stores = {
    bigquery: bigQueryStore(new BigQueryClient(bigquery.dimensions), options.previous.datasets),
    datastore: options.previous.datastore && isKnown(datastore) ? datastore?.settings : undefined,
  };
  if (!mysql || !found.mysql) return withContents(stores, found, wanted, options);
  return withMySql({ mysql: mysql.settings, password }, (client) =>
    withContents({ ...stores, mysql: mysqlStore(client) }, found, wanted, options),
  );
}

/** Refuses a deploy that would declare a foreign key over rows that break it. */
export async function checkForeignKeys(
  { bigquery }: Placement,
  found: LiveLayout,
  wanted: Layout,
  previous: Layout | undefined,
  isPreview: boolean,
): Promise<void> {
  if (!bigquery || wanted.bigquery.every(({ foreignKeys }) => foreignKeys.length === 0)) return;
  const { assertDeclarable } = await import("../../stores/foreign-keys.ts");
  const place = { client: new BigQueryClient(bigquery.dimensions), datasets: wanted.datasets };
  try {
    await assertDeclarable(place, found, wanted, { checked: previous?.bigquery ?? [], seeds: true });
  } catch (error) {
    // An account that previews may be allowed to read no row.
    if (!isPreview || !hasStatus(error, 403)) throw error;
  }
}

async function readBigQuery(
  { bigquery }: Placement,
  wanted: Layout,
  previous: Layout | undefined,
): Promise<LiveLayout> {
  if (!bigquery) return { bigquery: [] };
  try {
    return await inspectBigQuery(new TableReads(bigquery.dimensions), previous ? [wanted, previous] : [wanted]);
  } catch (error) {
    if (isApiOff(error) && !previous) return { bigquery: [] };
    throw error;
  }
}

/**
 * Gives nothing where the instance, database or user may be still to come. The gate then holds every table back until
 * MySQL can be read, and its tables are judged by their twins in BigQuery.
 */
async function readMySql(
  { mysql }: Placement,
  password: string,
  wanted: Layout,
  previous: Layout | undefined,
): Promise<readonly MySqlTable[] | undefined> {
  if (!mysql || !isKnown([mysql, password])) return undefined;
  try {
    return await withMySql({ mysql: mysql.settings, password }, inspectMySql);
  } catch (error) {
    if (!previous?.mysql) return undefined;
    const mayBeToCome =
      error instanceof CloudSqlError ||
      ["ER_ACCESS_DENIED_ERROR", "ER_DBACCESS_DENIED_ERROR", "ER_BAD_DB_ERROR"].some((code) => hasCode(error, code));
    const isRemoved = ({ table }: MySqlTable): boolean => !wanted.mysql?.some((kept) => kept.table === table);
    const hasUnjudgedRemoval = wanted.bigquery.length === 0 && previous.mysql.some(isRemoved);
    if (mayBeToCome && !hasUnjudgedRemoval) return undefined;
    throw error;
  }
}
