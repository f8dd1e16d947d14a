import { setTimeout as sleep } from "node:timers/promises";
import { gaxios, type GoogleAuth } from "google-auth-library";
import { InputError, messageOf, ServiceError } from "../../model/errors.ts";
import { type Launch, launchRequest } from "../../manifest/launch.ts";
import { googleAuth, SIGN_IN_REMEDY } from "../credentials.ts";
import { isLostConnection, withRetries } from "../retry.ts";
import { endpointsFromEnvironment } from "../settings.ts";
import { launcherOutput, refusalIn } from "./job-errors.ts";
import type { Counters } from "./run.ts";

export interface DataflowClientOptions {
  /** Replaces the addresses of both Dataflow and Cloud Storage. */
  readonly endpoint?: string;
  readonly pollMs?: number;
  readonly onNotice?: (message: string) => void;
}

interface Service {
  readonly endpoint: string;
  readonly auth: GoogleAuth;
}

interface Request {
  readonly service?: Service;
  readonly data?: object;
  readonly responseType?: "json" | "text";
}

interface Job {
  readonly id: string;
  readonly name?: string;
  readonly currentState?: string;
}

interface Metric {
  readonly name: { readonly name: string; readonly context?: Readonly<Record<string, string>> };
  readonly scalar?: number;
}

const ENDED = /^JOB_STATE_(DONE|FAILED|CANCELLED|DRAINED|UPDATED)$/;
const REQUEST_TIMEOUT_MS = 120_000;

const REMEDIES: Readonly<Record<number, string>> = {
  401: SIGN_IN_REMEDY,
  403: "This account needs roles/dataflow.developer, roles/iam.serviceAccountUser on the workers' account, and to read the pipelines' bucket.",
  404: "Run `pulumi up`, which uploads the templates and manifests.",
  409: "A table has one run at a time. Wait for the other to end, or cancel it.",
};

class RequestError extends ServiceError {
  readonly isTransient: boolean;

  /** The original error is not kept as the cause, because it holds the request and so the token. */
  constructor(what: string, error: unknown) {
    const { status = 0, code } = error instanceof gaxios.GaxiosError ? error : { status: 401, code: undefined };
    super([`Could not ${what}: ${messageOf(error)}`, REMEDIES[status]].filter(Boolean).join("\n"));
    this.isTransient = status === 429 || status >= 500 || isLostConnection(code);
  }
}

/** Launches Flex Templates, and reads what a stack has uploaded for them. */
export class DataflowClient {
  readonly #dataflow: Service;
  readonly #storage: Service;
  readonly #options: DataflowClientOptions;

  constructor(project: string, options: DataflowClientOptions = {}) {
    const service = (endpoint: string): Service => ({ endpoint, auth: googleAuth(project, endpoint) });
    this.#dataflow = service(options.endpoint ?? "https://dataflow.googleapis.com");
    this.#storage = service(options.endpoint ?? endpointsFromEnvironment().storage ?? "https://storage.googleapis.com");
    this.#options = options;
  }

  /** Reads a JSON object from Cloud Storage, by its `gs://` address. */
  readObject<T>(address: string): Promise<T> {
    return this.#download(address, "json");
  }

  /**
   * Gives the console's page for the job of that name, unless the job has ended. A job that is draining has not ended.
   */
  async activeJob(project: string, region: string, name: string): Promise<string | undefined> {
    for (let pageToken: string | undefined = ""; pageToken !== undefined;) {
      const query: URLSearchParams = new URLSearchParams({ filter: "ACTIVE", ...(pageToken && { pageToken }) });
      const page = await this.#get<{ jobs?: Job[]; nextPageToken?: string }>(
        "list Dataflow's jobs",
        `${locationOf(project, region)}/jobs?${query}`,
      );
      const job = page.jobs?.find((listed) => listed.name === name);
      if (job) return pageOf(project, region, job);
      pageToken = page.nextPageToken || undefined;
    }
    return undefined;
  }

  /** Launches a job and waits for it. If this process ends first, the job goes on. */
  async run(launch: Launch, parameters: Readonly<Record<string, string>>): Promise<Counters> {
    const { pollMs = 10_000, onNotice } = this.#options;
    const { project, region } = launch;
    const location = locationOf(project, region);
    // This request is not sent again after a lost reply, because the job may have started.
    let { job } = await this.#send<{ job: Job }>("launch the job", `${location}/flexTemplates:launch`, {
      data: launchRequest(launch, parameters),
    });
    const address = `${location}/jobs/${job.id}`;
    const page = pageOf(project, region, job);
    onNotice?.(`Started ${page}`);
    while (!ENDED.test(job.currentState ?? "")) {
      await sleep(pollMs);
      const before = job.currentState;
      job = await this.#get<Job>("follow the job", address);
      if (job.currentState !== before) onNotice?.(`The job is ${stateOf(job)}.`);
    }
    if (stateOf(job) === "done") return this.#counters(address);
    throw await this.#failure(address, `The job is ${stateOf(job)}, so nothing was merged. See ${page}`);
  }

  async #counters(job: string): Promise<Counters> {
    const { metrics = [] } = await this.#get<{ metrics?: Metric[] }>("read the job's counters", `${job}/metrics`);
    const own = metrics.filter(
      ({ name: { context } }) => context?.namespace === "starform" && context.tentative !== "true",
    );
    return Object.fromEntries(own.map(({ name, scalar }) => [name.name, scalar]));
  }

  async #failure(job: string, summary: string): Promise<Error> {
    const errors = await this.#messages(job, "ERROR");
    const texts = refusalIn(errors) ? errors : [...errors, ...(await this.#launcherFailure(job))];
    const refusal = refusalIn(texts);
    return refusal
      ? new InputError(`${refusal}\n${summary}`)
      : new ServiceError([...texts.slice(Math.max(0, errors.length - 1)), summary].join("\n"));
  }

  /**
   * An error in building the pipeline is only in the launcher's log. One of the job's messages gives that log's
   * address.
   */
  async #launcherFailure(job: string): Promise<string[]> {
    try {
      const [address] = /gs:\/\/\S+\/console_logs/.exec((await this.#messages(job, "DEBUG")).join("\n")) ?? [];
      return address ? launcherOutput(await this.#download<string>(address, "text")) : [];
    } catch (error) {
      if (!(error instanceof RequestError)) throw error;
      this.#options.onNotice?.(error.message.split("\n")[0] ?? "");
      return [];
    }
  }

  async #messages(job: string, least: "DEBUG" | "ERROR"): Promise<string[]> {
    const { jobMessages = [] } = await this.#get<{ jobMessages?: { messageText: string }[] }>(
      "read the job's messages",
      `${job}/messages?minimumImportance=JOB_MESSAGE_${least}`,
    );
    return jobMessages.map(({ messageText }) => messageText);
  }

  #download<T>(address: string, responseType: "json" | "text"): Promise<T> {
    const [, bucket = "", name = ""] = /^gs:\/\/([^/]+)\/(.+)$/.exec(address) ?? [];
    const path = `/storage/v1/b/${encodeURIComponent(bucket)}/o/${encodeURIComponent(name)}?alt=media`;
    return this.#get(`read ${address}`, path, { service: this.#storage, responseType });
  }

  #get<T>(what: string, path: string, request?: Request): Promise<T> {
    return withRetries(
      () => this.#send<T>(what, path, request),
      (error) => error instanceof RequestError && error.isTransient,
    );
  }

  async #send<T>(what: string, path: string, request: Request = {}): Promise<T> {
    const { service = this.#dataflow, data, responseType = "json" } = request;
    const options = { data, responseType, method: data ? "POST" : "GET", timeout: REQUEST_TIMEOUT_MS, retry: false };
    try {
      return (await service.auth.request<T>({ url: service.endpoint + path, ...options })).data;
    } catch (error) {
      throw new RequestError(what, error);
    }
  }
}

const locationOf = (project: string, region: string): string => `/v1b3/projects/${project}/locations/${region}`;

const pageOf = (project: string, region: string, { id }: Job): string =>
  `https://console.cloud.google.com/dataflow/jobs/${region}/${id}?project=${project}`;

const stateOf = ({ currentState = "" }: Job): string => currentState.replace("JOB_STATE_", "").toLowerCase();
