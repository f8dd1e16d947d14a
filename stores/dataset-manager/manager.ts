import { randomUUID } from "node:crypto";
import { InputError, RefusedError } from "../../model/errors.ts";
import { didYouMean, quote } from "../../model/suggest.ts";
import type { Row } from "../../model/types.ts";
import type { QueryWrite } from "../../sql/bigquery/partition-write.ts";
import type { TableRef } from "../../sql/bigquery/quote.ts";
import { ROLE_LABEL } from "../../sql/bigquery/tables.ts";
import { stagingName } from "../../sql/names.ts";
import { isTemplateName, renderTemplate } from "../../sql/template.ts";
import { BigQueryClient, type QueryOptions } from "../bigquery/client.ts";
import { hasStatus } from "../bigquery/errors.ts";
import type { Api } from "../bigquery/rest.ts";
import type { Credentials } from "../credentials.ts";
import type { Endpoints } from "../settings.ts";
import { isFaultOfSql } from "../sql-faults.ts";
import { type ParameterValue, queryParameters } from "./parameters.ts";
import { type Runtime, runtimeText } from "./runtime.ts";
import { writeJob } from "./write.ts";

export interface DatasetManagerOptions {
  readonly projectId: string;
  /** Chooses the partition that writes go to, and fills `{dt}`. */
  readonly runtime: Runtime;
  /**
   * The dataset, which is created if it is missing. Default: a new one with a random name, whose tables expire after a
   * week.
   */
  readonly datasetName?: string;
  /** Tables of this dataset, each available as `{name}`. */
  readonly internalTables?: readonly string[];
  /** Aliases for other tables, each a `project.dataset.table`. */
  readonly externalTables?: Readonly<Record<string, string>>;
  /** More `{name}` values. They become part of the SQL, so pass anything untrusted in `params` instead. */
  readonly extras?: Readonly<Record<string, string | number | bigint | boolean>>;
  /** Default: where the dataset already is, else US. */
  readonly location?: string;
  readonly credentials?: Credentials;
  /** BigQuery refuses any call that would bill more. Default: no cap. */
  readonly maximumBytesBilled?: number;
  /** Default: those that the environment names, else Google's. */
  readonly endpoints?: Endpoints;
}

export interface CallOptions extends Partial<Pick<DatasetManagerOptions, "runtime" | "maximumBytesBilled">> {
  /** Values for `@name`. They never become part of the SQL. */
  readonly params?: Readonly<Record<string, ParameterValue>>;
}

export interface WriteOptions extends CallOptions {
  /** `false` writes to the whole table. Default: only to the run time's partition. */
  readonly partitioned?: boolean;
}

export interface DryRun {
  /** The query, with its template filled in. */
  readonly sql: string;
  readonly bytesProcessed: number;
  readonly columns: readonly Api.ITableFieldSchema[];
}

const DEFAULT_LOCATION = "US";
const TEST_TABLE_LIFETIME_MS = 7 * 86_400_000;

/** Runs templated SQL against one BigQuery dataset, which it creates if it is missing. */
export async function createDatasetManager(options: DatasetManagerOptions): Promise<DatasetManager> {
  const { projectId: project, datasetName, location, endpoints, credentials } = options;
  const dataset = datasetName ?? `test_${randomUUID().replaceAll("-", "")}`;
  if (!project) throw new InputError("createDatasetManager needs a projectId.");
  if (!/^\w{1,1024}$/.test(dataset)) {
    throw new InputError(`${quote(dataset)} cannot name a dataset. Use only letters, digits and underscores.`);
  }
  runtimeText(options.runtime);
  const aliases = aliasesOf(options, `${project}.${dataset}`);

  const connect = (where = DEFAULT_LOCATION): BigQueryClient =>
    new BigQueryClient({ project, location: where }, endpoints, credentials);
  const client = connect(location);
  const found = (await client.getDataset(dataset)) ?? (await createDataset(client, dataset, datasetName === undefined));
  const actual = found?.location ?? client.settings.location;
  if (location !== undefined && location.toLowerCase() !== actual.toLowerCase()) {
    throw new InputError(
      `The dataset ${dataset} is in ${actual}, not ${location}. Leave location out, or name another dataset.`,
    );
  }
  return new DatasetManager(actual === client.settings.location ? client : connect(actual), dataset, aliases, options);
}

async function createDataset(
  client: BigQueryClient,
  datasetId: string,
  isForTests: boolean,
): Promise<Api.IDataset | undefined> {
  const { project: projectId, location } = client.settings;
  const expiry = isForTests && { defaultTableExpirationMs: String(TEST_TABLE_LIFETIME_MS) };
  try {
    return await client.request({
      method: "POST",
      path: ["datasets"],
      body: { datasetReference: { projectId, datasetId }, location, ...expiry },
    });
  } catch (error) {
    if (hasStatus(error, 409)) return client.getDataset(datasetId);
    throw error;
  }
}

function aliasesOf(
  { internalTables = [], externalTables = {}, extras = {} }: DatasetManagerOptions,
  datasetId: string,
): Map<string, string> {
  const aliases = new Map<string, string>();
  for (const name of internalTables) addAlias(aliases, name, `${datasetId}.${name}`);
  for (const [name, value] of [...Object.entries(externalTables), ...Object.entries(extras)]) {
    if (!["string", "number", "bigint", "boolean"].includes(typeof value)) {
      throw new InputError(`The value of {${name}} must be text, a number or a boolean. Pass anything else in params.`);
    }
    addAlias(aliases, name, String(value));
  }
  return aliases;
}

function addAlias(aliases: Map<string, string>, name: string, value: string): void {
  if (!isTemplateName(name)) {
    throw new InputError(
      `${quote(name)} cannot be an alias. Start with a letter, and use letters, digits, "_" and "-".`,
    );
  }
  if (name === "dt" || (aliases.get(name) ?? value) !== value) {
    throw new InputError(`{${name}} already stands for ${aliases.get(name) ?? "the run time"}. Choose another name.`);
  }
  aliases.set(name, value);
}

export class DatasetManager {
  readonly projectId: string;
  readonly datasetName: string;
  /** `project.dataset` */
  readonly datasetId: string;
  /** What `{dt}` stands for, unless a call has its own run time. */
  readonly runtime: string;
  readonly #client: BigQueryClient;
  readonly #aliases: Map<string, string>;
  readonly #maximumBytesBilled: number | undefined;

  /** Use `createDatasetManager`. */
  constructor(
    client: BigQueryClient,
    datasetName: string,
    aliases: Map<string, string>,
    options: DatasetManagerOptions,
  ) {
    this.projectId = options.projectId;
    this.datasetName = datasetName;
    this.datasetId = `${options.projectId}.${datasetName}`;
    this.runtime = runtimeText(options.runtime);
    this.#client = client;
    this.#aliases = aliases;
    this.#maximumBytesBilled = options.maximumBytesBilled;
  }

  /** Runs a CREATE TABLE statement. As in every call, a bare table name means one in this dataset. */
  async createTable(sql: string, options: CallOptions = {}): Promise<void> {
    await this.#execute({ query: this.#render(sql, options) }, options);
  }

  /** Replaces the run time's partition with the query's rows. */
  writeTruncate(table: string, sql: string, options: WriteOptions = {}): Promise<void> {
    return this.#write(table, sql, "replace", options);
  }

  /** Adds the query's rows to the run time's partition. */
  writeAppend(table: string, sql: string, options: WriteOptions = {}): Promise<void> {
    return this.#write(table, sql, "append", options);
  }

  /** Creates or replaces a table with the query's columns and rows. From then on `{table}` stands for it. */
  async writeTmp(table: string, sql: string, options: CallOptions = {}): Promise<void> {
    const path = `${this.datasetId}.${table}`;
    // The alias is first added to a copy of the map. So a bad name stops the write, and a failed write defines no
    // alias.
    addAlias(new Map(this.#aliases), table, path);
    const query = this.#render(sql, options);
    const existing = await this.#client.getTable(this.#ref(table));
    if (existing?.labels?.[ROLE_LABEL] || existing?.timePartitioning || existing?.rangePartitioning) {
      throw new RefusedError(
        `writeTmp would replace all of ${path}, which is partitioned or part of a warehouse. Choose another name, or use writeTruncate.`,
      );
    }
    const destinationTable = this.#client.reference(this.#ref(table));
    await this.#execute({ query, destinationTable, writeDisposition: "WRITE_TRUNCATE" }, options);
    this.#aliases.set(table, path);
  }

  /** The query's rows. Integers and decimals come as text, so that none loses a digit. */
  async collect(sql: string, options: CallOptions = {}): Promise<Row[]> {
    return this.#client.query(this.#render(sql, options), this.#jobOptions(options)).catch(blameSql);
  }

  /** Has BigQuery check the query and size it, free of charge, without running it. */
  async dryRun(sql: string, options: CallOptions = {}): Promise<DryRun> {
    const query = this.#render(sql, options);
    const { statistics } = await this.#client
      .runJob({ dryRun: true, query: { query, useLegacySql: false, ...this.#jobOptions(options) } })
      .catch(blameSql);
    const bytes = statistics?.query?.totalBytesProcessed ?? statistics?.totalBytesProcessed;
    return { sql: query, bytesProcessed: Number(bytes ?? 0), columns: statistics?.query?.schema?.fields ?? [] };
  }

  /** Deletes the dataset and all that is in it. Does nothing if it is already gone. */
  async removeDataset(): Promise<void> {
    const managed = (await this.#client.listTables(this.datasetName)).find(({ labels }) => labels?.[ROLE_LABEL]);
    if (managed) {
      throw new RefusedError(
        `${this.datasetId} holds the warehouse table ${managed.tableReference?.tableId}. Remove a warehouse with pulumi destroy.`,
      );
    }
    await this.#client.find({
      method: "DELETE",
      path: ["datasets", this.datasetName],
      params: { deleteContents: true },
    });
  }

  async #write(name: string, sql: string, mode: QueryWrite["mode"], options: WriteOptions): Promise<void> {
    const table = await this.#writable(name);
    const { sql: query, columns: result } = await this.dryRun(sql, options);
    if (result.length === 0) throw new InputError(`The SQL for ${name} gives no columns. It must be one SELECT.`);
    const runtime = options.partitioned === false ? undefined : this.#runtime(options);
    await this.#execute(writeJob({ target: this.#ref(name), table, query, result, mode, runtime }), options);
  }

  async #writable(name: string): Promise<Api.ITable> {
    const table = await this.#client.getTable(this.#ref(name));
    if (!table) {
      const names = (await this.#client.listTables(this.datasetName)).map(
        (found) => found.tableReference?.tableId ?? "",
      );
      throw new InputError(
        `${this.datasetId} has no table ${quote(name)}. ${didYouMean(name, names)}Make it with createTable first, or use writeTmp.`,
      );
    }
    // Only a table with history has partitioned staging.
    const staging = table.labels?.[ROLE_LABEL] ? await this.#client.getTable(this.#ref(stagingName(name))) : undefined;
    if (staging?.timePartitioning) {
      throw new RefusedError(`${name} keeps history, which a direct write would bypass. Use starform load.`);
    }
    return table;
  }

  async #execute(
    { query, ...job }: Api.IJobConfigurationQuery & { query: string },
    options: CallOptions,
  ): Promise<void> {
    await this.#client.execute(query, { ...this.#jobOptions(options), ...job }).catch(blameSql);
  }

  #jobOptions({ params = {}, maximumBytesBilled: cap = this.#maximumBytesBilled }: CallOptions): QueryOptions {
    if (cap !== undefined && !(Number.isSafeInteger(cap) && cap > 0)) {
      throw new InputError(`maximumBytesBilled must be a whole number above 0, not ${cap}.`);
    }
    const bound = queryParameters(params);
    return {
      defaultDataset: { projectId: this.projectId, datasetId: this.datasetName },
      ...(bound.length > 0 && { parameterMode: "NAMED", queryParameters: bound }),
      ...(cap !== undefined && { maximumBytesBilled: String(cap) }),
    };
  }

  #render(sql: string, options: CallOptions): string {
    return renderTemplate(sql, { dt: this.#runtime(options), ...Object.fromEntries(this.#aliases) });
  }

  #runtime({ runtime }: CallOptions): string {
    return runtime === undefined ? this.runtime : runtimeText(runtime);
  }

  #ref(table: string): TableRef {
    return { project: this.projectId, dataset: this.datasetName, table };
  }
}

function blameSql(error: unknown): never {
  throw isFaultOfSql(error) ? new InputError(error.message, { cause: error }) : error;
}
