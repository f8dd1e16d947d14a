/**
 * Google's client starts and reads jobs, pages through results, and makes, changes and deletes tables. It is slow to
 * load, so this file is imported only when one of those is first needed. Reading metadata does without it.
 */
import { BigQuery, type QueryResultsOptions, type QueryRowsResponse, type Table } from "@google-cloud/bigquery";
import type { TableRef } from "../../sql/bigquery/quote.ts";
import type { BigQuerySettings } from "../settings.ts";
import type { Api, BigQueryRest, Request } from "./rest.ts";

/**
 * Its requests go through `BigQueryRest`, which alone signs in and retries. The client's own transport has no time limit,
 * and replaces `{{projectId}}` in any text that it sends, the user's SQL and values included.
 */
export class GoogleClient extends BigQuery {
  readonly #rest: BigQueryRest;

  constructor(rest: BigQueryRest, { project, location }: BigQuerySettings) {
    super({ projectId: project, location });
    this.#rest = rest;
  }

  override request(...[{ method, uri, projectId, qs = {}, json }, callback]: Parameters<BigQuery["request"]>): void {
    const path = uri.split("/").filter(Boolean).map(decodeURIComponent);
    // The client leaves these two options of its own among the API's parameters.
    const { autoPaginate: _autoPaginate, skipParsing: _skipParsing, ...params } = qs;
    this.#rest
      .request<object>({ method: method as Request["method"], project: projectId, path, params, body: json })
      // The client reads the reference of a new job without looking whether it is there.
      .then((reply) => callback(null, uri === "/jobs" ? { jobReference: {}, ...reply } : reply))
      // This also catches what the client throws on a malformed reply, which would otherwise leave its caller waiting.
      .catch(callback);
  }

  insertJob(jobId: string, configuration: Api.IJobConfiguration): Promise<Api.IJob> {
    return new Promise((resolve, reject) => {
      // A job that has already failed comes with an error too. It is still a job, whose status the caller reads.
      this.createJob({ jobId, configuration }, (error, job) => (job ? resolve(job.metadata) : reject(error)));
    });
  }

  async getJob(jobId: string): Promise<Api.IJob> {
    return (await this.job(jobId).getMetadata())[0];
  }

  /** Gives a query's result as the API spells it. Our own decoding keeps every digit, which the client's does not. */
  async *resultPages(jobId: string): AsyncGenerator<Api.IGetQueryResultsResponse> {
    const job = this.job(jobId);
    let options: QueryResultsOptions | null | undefined = {
      autoPaginate: false,
      skipParsing: true,
      "formatOptions.useInt64Timestamp": true,
    };
    while (options) {
      const [, next, page]: QueryRowsResponse = await job.getQueryResults(options);
      if (page && page.jobComplete !== false) yield page as Api.IGetQueryResultsResponse;
      options = next && { ...options, ...next };
    }
  }

  /** The client takes a `/` or a `%` in a name for part of a URL, so the names are escaped first. */
  tableAt({ project, dataset, table }: TableRef): Table {
    return this.dataset(encodeURIComponent(dataset), { projectId: project }).table(encodeURIComponent(table));
  }
}
