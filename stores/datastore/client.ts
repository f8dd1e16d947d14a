import { v1 } from "@google-cloud/datastore";
import type { google } from "@google-cloud/datastore/build/src/protos.js";
import { credentials as channels, status } from "@grpc/grpc-js";
import { InputError, messageOf, ServiceError } from "../../model/errors.ts";
import { type Credentials, googleAuth, isUnencrypted, SIGN_IN_REMEDY } from "../credentials.ts";
import { withRetries } from "../retry.ts";
import { type DatastoreSettings, type Endpoints, endpointsFromEnvironment } from "../settings.ts";

export type Key = google.datastore.v1.IKey;
export type Property = google.datastore.v1.IValue;
export type Properties = Record<string, Property>;
export type Mutation = google.datastore.v1.IMutation;
export type Query = google.datastore.v1.IQuery;

export interface Entity {
  readonly key: Key;
  readonly properties: Properties;
}

export interface StoredEntity extends Entity {
  /** Datastore's own version of the entity, which grows with each write. A keys-only query gives 0. */
  readonly revision: bigint;
}

const REMEDIES: Readonly<Record<number, string>> = {
  [status.PERMISSION_DENIED]: "Enable datastore.googleapis.com, and grant this account roles/datastore.user.",
  [status.UNAUTHENTICATED]: SIGN_IN_REMEDY,
  [status.NOT_FOUND]: "Check that the database exists, or run `pulumi up` to create it.",
  [status.RESOURCE_EXHAUSTED]:
    "A quota is used up. Wait until it is renewed, or link a billing account to the project.",
  [status.UNAVAILABLE]: "Check the network, and STARFORM_DATASTORE_ENDPOINT if it is set.",
};

const TRANSIENT = new Set([status.ABORTED, status.DEADLINE_EXCEEDED, status.INTERNAL, status.UNAVAILABLE]);
const KEYS_ONLY = [{ property: { name: "__key__" } }];
const PAGE_SIZE = 1000;
const TIMEOUT_MS = 120_000;

export class DatastoreError extends ServiceError {
  /** The gRPC status. */
  readonly code: number;

  constructor(cause: unknown, code = (cause as { code?: number }).code ?? status.UNKNOWN) {
    super([`Datastore: ${messageOf(cause)}`, REMEDIES[code]].filter(Boolean).join("\n"));
    this.code = code;
  }
}

const isTransient = (error: Error): boolean =>
  error instanceof DatastoreError && TRANSIENT.has(error.code) && !error.message.includes("ECONNREFUSED");

/**
 * One Datastore database, with retries. It speaks the protocol's own messages, because Google's higher-level class
 * cuts timestamps to milliseconds and hides revisions.
 */
export class DatastoreClient {
  readonly settings: DatastoreSettings;
  readonly #api: v1.DatastoreClient;
  readonly #database: { projectId: string; databaseId: string };

  constructor(
    settings: DatastoreSettings,
    { datastore: endpoint }: Endpoints = endpointsFromEnvironment(),
    credentials?: Credentials,
  ) {
    const { project, database } = settings;
    const url = endpoint === undefined ? undefined : parseEndpoint(endpoint);
    const plain = isUnencrypted(endpoint);
    this.settings = settings;
    this.#database = { projectId: project, databaseId: database === "(default)" ? "" : database };
    this.#api = new v1.DatastoreClient({
      auth: googleAuth(project, endpoint, credentials),
      ...(url && { servicePath: url.hostname, port: Number(url.port || (plain ? 80 : 443)) }),
      ...(plain && { sslCreds: channels.createInsecure() }),
    });
  }

  /** Gives those of the entities that exist, in no particular order. */
  lookup(keys: readonly Key[]): Promise<Entity[]> {
    return withRetries(() => this.#lookup(keys), isTransient);
  }

  /** Whatever is written from now on has a higher revision. Datastore tells this with each entity that it lacks. */
  async currentRevision(): Promise<bigint> {
    const request = { ...this.#database, keys: [{ path: [{ kind: "Starform", name: "never written" }] }] };
    const { missing } = await withRetries(
      () => this.#send((api, options) => api.lookup(request, options)),
      isTransient,
    );
    return toBigInt(missing?.[0]?.version);
  }

  /** The commit is not atomic, and is sent again if its reply is lost. So give it only upserts and deletes of distinct keys. */
  async commit(mutations: Mutation[]): Promise<void> {
    await withRetries(() => this.#commit(mutations), isTransient);
  }

  /** Reads `keys` and commits what `decide` makes of them, atomically. After contention it reads and decides again. */
  update(keys: readonly Key[], decide: (found: Entity[]) => Mutation[]): Promise<void> {
    return withRetries(async () => {
      const { transaction } = await this.#send((api, options) => api.beginTransaction({ ...this.#database }, options));
      try {
        await this.#commit(decide(await this.#lookup(keys, transaction)), transaction);
      } catch (error) {
        // A failed rollback is ignored, because it only frees locks that would lapse anyway.
        await this.#send((api, options) => api.rollback({ ...this.#database, transaction }, options)).catch(
          () => undefined,
        );
        throw error;
      }
    }, isTransient);
  }

  /** A kind's entities, a page at a time. */
  async *pages(kind: string, query: Query = {}): AsyncGenerator<StoredEntity[]> {
    let startCursor: Query["startCursor"];
    for (;;) {
      const { batch } = await this.#runQuery({
        ...query,
        kind: [{ name: kind }],
        startCursor,
        limit: { value: PAGE_SIZE },
      });
      const entities = (batch?.entityResults ?? []).map(({ entity, version }) => ({
        ...(entity as Entity),
        revision: toBigInt(version),
      }));
      yield entities;
      // An empty batch may be unfinished, and a last one may claim that more could follow.
      const more = batch?.moreResults;
      if (more === "NO_MORE_RESULTS" || (entities.length === 0 && more !== "NOT_FINISHED")) return;
      startCursor = batch?.endCursor;
    }
  }

  /** Up to `count` of a kind's keys, spread evenly over it. Datastore gives about one entity in 128 a random `__scatter__`. */
  async sampleKeys(kind: string, count: number): Promise<Key[]> {
    const { batch } = await this.#runQuery({
      kind: [{ name: kind }],
      projection: KEYS_ONLY,
      order: [{ property: { name: "__scatter__" } }],
      limit: { value: count },
    });
    return (batch?.entityResults ?? []).map(({ entity }) => (entity as Entity).key);
  }

  /** It needs no index of ours, and Google bills it as one read a page. */
  async *keys(kind: string): AsyncGenerator<Key[]> {
    for await (const entities of this.pages(kind, { projection: KEYS_ONLY })) {
      yield entities.map(({ key }) => key);
    }
  }

  #runQuery(query: Query): Promise<google.datastore.v1.IRunQueryResponse> {
    const request = { ...this.#database, query };
    return withRetries(() => this.#send((api, options) => api.runQuery(request, options)), isTransient);
  }

  async #lookup(wanted: readonly Key[], transaction?: Uint8Array | string | null): Promise<Entity[]> {
    const entities: Entity[] = [];
    const readOptions = transaction ? { transaction } : {};
    for (let keys = [...wanted]; keys.length > 0;) {
      const { found, deferred } = await this.#send((api, options) =>
        api.lookup({ ...this.#database, keys, readOptions }, options),
      );
      entities.push(...(found ?? []).map(({ entity }) => entity as Entity));
      keys = deferred ?? [];
    }
    return entities;
  }

  #commit(mutations: Mutation[], transaction?: Uint8Array | string | null): Promise<unknown> {
    const mode = transaction
      ? ({ mode: "TRANSACTIONAL", transaction } as const)
      : ({ mode: "NON_TRANSACTIONAL" } as const);
    return this.#send((api, options) => api.commit({ ...this.#database, ...mode, mutations }, options));
  }

  async #send<T>(
    call: (api: v1.DatastoreClient, options: { timeout: number; retry: null }) => Promise<[T, ...unknown[]]>,
  ): Promise<T> {
    // If the call itself started the client, a failure to find credentials would be an unhandled rejection.
    await this.#api.initialize().catch((error: unknown) => {
      throw new DatastoreError(error, status.UNAUTHENTICATED);
    });
    try {
      return (await call(this.#api, { timeout: TIMEOUT_MS, retry: null }))[0];
    } catch (error) {
      // This is how gRPC reports a sign-in that has expired.
      const isSignedOut = /metadata from plugin failed.*invalid_(grant|rapt)/s.test(messageOf(error));
      throw new DatastoreError(error, isSignedOut ? status.UNAUTHENTICATED : undefined);
    }
  }
}

const toBigInt = (value: unknown): bigint => BigInt(String(value ?? 0));

/** `localhost:8081` is a URL with no host, which the client would take for Google's own. */
function parseEndpoint(endpoint: string): URL {
  if (/^https?:\/\//.test(endpoint) && URL.canParse(endpoint)) return new URL(endpoint);
  throw new InputError("STARFORM_DATASTORE_ENDPOINT must be a URL, such as http://127.0.0.1:8081.");
}
