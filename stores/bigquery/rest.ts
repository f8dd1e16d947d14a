import { type GoogleAuth, gaxios } from "google-auth-library";
import { messageOf } from "../../model/errors.ts";
import { type Credentials, googleAuth } from "../credentials.ts";
import { isLostConnection, withRetries } from "../retry.ts";
import { BigQueryError, isTransient } from "./errors.ts";

export type { Api } from "./api.cts";

export interface Request {
  readonly method?: "GET" | "POST" | "PUT" | "PATCH" | "DELETE";
  /** The path below `/projects/<project>/`. Each part is escaped. */
  readonly path: readonly string[];
  readonly project?: string;
  readonly params?: Readonly<Record<string, string | number | boolean | undefined>>;
  readonly headers?: Readonly<Record<string, string>>;
  readonly body?: object;
}

export interface Reply<T> {
  readonly status: number;
  readonly headers: Headers;
  readonly data: T;
}

interface ErrorReply {
  readonly error?: { readonly message?: string; readonly errors?: readonly { readonly reason?: string }[] };
}

const GOOGLE_ENDPOINT = "https://bigquery.googleapis.com";
const REQUEST_TIMEOUT_MS = 120_000;
const UPLOAD_TIMEOUT_MS = 600_000;
/** In the reply to an upload, this status asks for more bytes. It is not a redirect. */
export const RESUME_INCOMPLETE = 308;

/** Sends every request to BigQuery, those of Google's client included. It signs in, limits the time and retries. */
export class BigQueryRest {
  readonly #auth: GoogleAuth;
  readonly endpoint: string;
  readonly #project: string;

  constructor(project: string, endpoint = GOOGLE_ENDPOINT, credentials?: Credentials) {
    this.#auth = googleAuth(project, endpoint, credentials);
    this.endpoint = endpoint.replace(/\/+$/, "");
    this.#project = project;
  }

  /** Sends a request, and sends it again after a failure that may pass. */
  async request<T>(request: Request): Promise<T> {
    return (await withRetries(() => this.#send<T>("", request, REQUEST_TIMEOUT_MS), isTransient)).data;
  }

  /** Sends one request of a load job's upload. The caller retries it, since only the caller knows where to resume. */
  upload<T>(request: Omit<Request, "path">): Promise<Reply<T>> {
    return this.#send("/upload", { ...request, path: ["jobs"] }, UPLOAD_TIMEOUT_MS);
  }

  async #send<T>(
    root: string,
    { method = "GET", path, project = this.#project, params = {}, headers, body }: Request,
    timeout: number,
  ): Promise<Reply<T>> {
    const parts = ["projects", project, ...path].map(encodeURIComponent).join("/");
    const url = new URL(`${this.endpoint}${root}/bigquery/v2/${parts}`);
    for (const [name, value] of Object.entries(params))
      if (value !== undefined) url.searchParams.set(name, String(value));
    const validateStatus = (status: number): boolean => status < 300 || (root !== "" && status === RESUME_INCOMPLETE);
    try {
      return await this.#auth.request<T>({ url, method, headers, data: body, timeout, retry: false, validateStatus });
    } catch (error) {
      throw this.#explain(error);
    }
  }

  /** The original error is not kept as the cause, because it holds the request and so the token. */
  #explain(error: unknown): BigQueryError {
    if (!(error instanceof gaxios.GaxiosError)) {
      const lost = isLostConnection((error as NodeJS.ErrnoException).code);
      return new BigQueryError(messageOf(error), lost ? "lostConnection" : "unauthenticated");
    }
    if (!error.response || error.response.ok) {
      const lost = isLostConnection(error.code) || error.config.signal?.aborted || error.response;
      return new BigQueryError(
        `no reply from ${this.endpoint}: ${error.message}`,
        lost ? "lostConnection" : "unreachable",
      );
    }
    const { status } = error.response;
    const reply = (error.response.data as ErrorReply | undefined)?.error;
    const signInFailed = status === 401 || !String(error.config.url).startsWith(this.endpoint);
    const reason = signInFailed ? "unauthenticated" : (reply?.errors?.[0]?.reason ?? "unknown");
    return new BigQueryError(reply?.message ?? error.message, reason, status);
  }
}
