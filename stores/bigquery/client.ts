import type { Row } from "../../model/types.ts";
import type { BigQueryField } from "../../sql/bigquery/fields.ts";
import type { TableRef } from "../../sql/bigquery/quote.ts";
import type { Credentials } from "../credentials.ts";
import { type BigQuerySettings, type Endpoints, endpointsFromEnvironment } from "../settings.ts";
import { hasStatus } from "./errors.ts";
import type { GoogleClient } from "./google-client.ts";
import { type JobOptions, runJob } from "./jobs.ts";
import { type Api, BigQueryRest, type Request } from "./rest.ts";
import type { ByteSource } from "./transfer.ts";
import { decodeRow } from "./values.ts";

export interface QueryOptions
  extends Omit<Api.IJobConfigurationQuery, "query">, Pick<JobOptions, "id" | "retriesConflicts"> {}

export interface LoadJobOptions extends Pick<JobOptions, "id"> {
  /** The schema is always sent, because BigQuery would otherwise guess the types. */
  readonly fields: readonly BigQueryField[];
  /** Gives the rows as newline-delimited JSON. */
  readonly open: ByteSource;
  /** Overrides for the job. By default it appends to a table that must exist. */
  readonly configuration?: Api.IJobConfigurationLoad;
}

export interface QueryPage {
  readonly fields: readonly Api.ITableFieldSchema[];
  readonly rows: Row[];
}

/**
 * A load job that names a policy tag needs the right to set tags, which a writer lacks. The table keeps its tags
 * anyway.
 */
function withoutPolicyTags({ policyTags: _tags, ...field }: BigQueryField): BigQueryField {
  return field.fields ? { ...field, fields: field.fields.map(withoutPolicyTags) } : field;
}

const NOT_FOUND = 404;
const ALREADY_EXISTS = 409;

/** Makes a handler for `catch` that throws every error again, unless it has this HTTP status. */
function unlessStatus(status: number): (error: unknown) => undefined {
  return (error) => {
    if (!hasStatus(error, status)) throw error;
  };
}

/**
 * One project's BigQuery. Every call is retried where that is safe, and values come back exact. Metadata is read without
 * Google's client, so that a preview does not wait for that to load.
 */
export class BigQueryClient {
  readonly settings: BigQuerySettings;
  readonly #rest: BigQueryRest;
  #googleClient: Promise<GoogleClient> | undefined;

  constructor(
    settings: BigQuerySettings,
    endpoints: Endpoints = endpointsFromEnvironment(),
    credentials?: Credentials,
  ) {
    this.settings = settings;
    this.#rest = new BigQueryRest(settings.project, endpoints.bigquery, credentials);
  }

  request<T>(request: Request): Promise<T> {
    return this.#rest.request<T>(request);
  }

  /** Like `request`, but what does not exist gives `undefined`. Any other failure is thrown. */
  find<T>(request: Request): Promise<T | undefined> {
    return this.request<T>(request).catch(unlessStatus(NOT_FOUND));
  }

  async runJob(configuration: Api.IJobConfiguration, options: JobOptions = {}): Promise<Api.IJob> {
    return runJob({ rest: this.#rest, google: await this.#google(), settings: this.settings }, configuration, options);
  }

  /** Runs a statement or a script, and reads no rows. */
  execute(sql: string, { id, retriesConflicts, ...options }: QueryOptions = {}): Promise<Api.IJob> {
    return this.runJob({ query: { query: sql, useLegacySql: false, ...options } }, { id, retriesConflicts });
  }

  /** Gives the result a page at a time. There is always a first page, so that an empty result still has its columns. */
  async *pages(sql: string, options?: QueryOptions): AsyncGenerator<QueryPage> {
    const { jobReference } = await this.execute(sql, options);
    for await (const page of (await this.#google()).resultPages(jobReference?.jobId ?? "")) {
      const fields = page.schema?.fields ?? [];
      yield { fields, rows: (page.rows ?? []).map((row) => decodeRow(fields, row)) };
    }
  }

  async query(sql: string, options?: QueryOptions): Promise<Row[]> {
    return (await Array.fromAsync(this.pages(sql, options))).flatMap((page) => page.rows);
  }

  load(table: TableRef, { fields, open, id, configuration }: LoadJobOptions): Promise<Api.IJob> {
    const load = {
      destinationTable: this.reference(table),
      schema: { fields: fields.map(withoutPolicyTags) as Api.ITableFieldSchema[] },
      sourceFormat: "NEWLINE_DELIMITED_JSON",
      createDisposition: "CREATE_NEVER",
      writeDisposition: "WRITE_APPEND",
      ...configuration,
    };
    return this.runJob({ load }, { id, upload: open });
  }

  getDataset(dataset: string): Promise<Api.IDataset | undefined> {
    return this.find({ path: ["datasets", dataset] });
  }

  getTable({ project, dataset, table }: TableRef): Promise<Api.ITable | undefined> {
    return this.find({ project, path: ["datasets", dataset, "tables", table] });
  }

  /** Does nothing if the dataset exists, as it does after an attempt whose reply was lost. */
  async createDataset(dataset: string): Promise<void> {
    const { project: projectId, location } = this.settings;
    const resource = { datasetReference: { projectId }, location };
    await (await this.#google()).createDataset(dataset, resource).catch(unlessStatus(ALREADY_EXISTS));
  }

  /** Does nothing if the table exists, as it does after an attempt whose reply was lost. */
  async createTable({ project, dataset, table }: TableRef, resource: Api.ITable): Promise<void> {
    const parent = (await this.#google()).dataset(dataset, { projectId: project });
    await parent.createTable(table, resource).catch(unlessStatus(ALREADY_EXISTS));
  }

  /** Sets the given properties and leaves the others. A property that is `null` is removed. */
  async patchTable(ref: TableRef, changes: object): Promise<void> {
    await (await this.#google()).tableAt(ref).setMetadata(changes);
  }

  /** Does nothing if the table is not there. */
  async deleteTable(ref: TableRef): Promise<void> {
    await (await this.#google()).tableAt(ref).delete().catch(unlessStatus(NOT_FOUND));
  }

  /** Lists the tables, views and backups. A dataset that does not exist has none. */
  async listTables(dataset: string): Promise<NonNullable<Api.ITableList["tables"]>> {
    const tables: NonNullable<Api.ITableList["tables"]> = [];
    let pageToken: string | undefined;
    do {
      const page: Api.ITableList | undefined = await this.find({
        path: ["datasets", dataset, "tables"],
        params: { maxResults: 1000, pageToken },
      });
      tables.push(...(page?.tables ?? []));
      pageToken = page?.nextPageToken;
    } while (pageToken);
    return tables;
  }

  reference({ project = this.settings.project, dataset, table }: TableRef): Api.ITableReference {
    return { projectId: project, datasetId: dataset, tableId: table };
  }

  #google(): Promise<GoogleClient> {
    this.#googleClient ??= import("./google-client.ts").then(
      ({ GoogleClient }) => new GoogleClient(this.#rest, this.settings),
    );
    return this.#googleClient;
  }
}
