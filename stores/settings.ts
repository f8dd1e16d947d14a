import { InputError } from "../model/errors.ts";
import type { Datasets } from "../sql/names.ts";

/** Where a warehouse's stores are. A stack exports this as its secret output `stores`. */
export interface StoreSettings {
  readonly bigquery?: BigQuerySettings & { readonly datasets: Datasets };
  readonly mysql?: MySqlSettings;
  readonly datastore?: DatastoreSettings;
}

/**
 * Gives BigQuery's part, for work that MySQL alone cannot do. If it is off, the error says with `need` what it is
 * needed for.
 */
export function needBigQuery<Store>({ bigquery }: { readonly bigquery?: Store }, need: string): Store {
  if (bigquery) return bigquery;
  throw new InputError(`BigQuery is turned off, and ${need}.`);
}

export interface BigQuerySettings {
  readonly project: string;
  readonly location: string;
  /** The stack's name, for the labels of jobs. */
  readonly stack?: string;
  /** BigQuery refuses a job that would bill more bytes. Default: no cap. */
  readonly maxBytesBilled?: number;
}

export interface MySqlSettings {
  /** The Cloud SQL connection name, `project:region:instance`. */
  readonly instance: string;
  /** Which of the instance's addresses the connector dials. */
  readonly ipType: "PUBLIC" | "PRIVATE";
  readonly database: string;
  readonly user: string;
  readonly password: string;
}

export interface DatastoreSettings {
  readonly project: string;
  /** `(default)`, or the id of a named database. */
  readonly database: string;
}

/**
 * Addresses that replace Google's own, such as a Cloud SQL Auth Proxy or a private endpoint. They come from the
 * environment, not from a stack, because they differ between the machines that deploy one stack.
 * An `http://` address is never sent credentials.
 */
export interface Endpoints {
  /** A URL. */
  readonly bigquery?: string;
  /** `host:port`, dialled directly instead of through the Cloud SQL connector. */
  readonly mysql?: string;
  /** A URL. */
  readonly datastore?: string;
  /** Cloud Storage: a URL. */
  readonly storage?: string;
}

export function endpointsFromEnvironment(environment: NodeJS.ProcessEnv = process.env): Endpoints {
  return {
    bigquery: environment.STARFORM_BIGQUERY_ENDPOINT || undefined,
    mysql: environment.STARFORM_MYSQL_ENDPOINT || undefined,
    datastore: environment.STARFORM_DATASTORE_ENDPOINT || undefined,
    storage: environment.STARFORM_STORAGE_ENDPOINT || undefined,
  };
}
