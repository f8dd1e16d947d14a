import type { DatastoreClient, Key } from "./client.ts";
import { childKey, keyText, nameOf, plainKey } from "./keys.ts";

/** After this many look-ups, one pass over the kind's keys is quicker than a request for each name. */
const MOST_DIRECT_LOOKUPS = 20;

/**
 * Finds the entities of one kind by key name or numeric id, whatever their ancestors. Datastore has no query for
 * that, so unless a name is found at the root, the kind's keys are read once and kept in memory.
 */
export class KindIndex {
  readonly #client: DatastoreClient;
  readonly #kind: string;
  readonly #isNested: boolean;
  readonly #keys = new Map<string, Key[]>();
  #lookups = 0;
  #scanned: Promise<void> | undefined;

  /** `isNested` says that the schema gives the kind an ancestor. If not, an entity at the root is preferred to others of its name. */
  constructor(client: DatastoreClient, kind: string, isNested: boolean) {
    this.#client = client;
    this.#kind = kind;
    this.#isNested = isNested;
  }

  async find(name: string): Promise<readonly Key[]> {
    const isDirect = !this.#isNested && !this.#scanned;
    if (isDirect && !this.#keys.has(name) && this.#lookups++ < MOST_DIRECT_LOOKUPS) {
      for (const { key } of await this.#client.lookup([childKey(undefined, this.#kind, name)])) this.add(key);
    }
    if (!isDirect || !this.#keys.has(name)) await (this.#scanned ??= this.#scan());
    const keys = this.#keys.get(name) ?? [];
    const atRoot = this.#isNested ? undefined : keys.find(({ path }) => path?.length === 1 && path[0]?.name);
    return atRoot ? [atRoot] : keys;
  }

  /** The key may be one that this load has yet to write. */
  add(key: Key): void {
    const known = this.#keys.get(nameOf(key)) ?? [];
    if (!known.some((other) => keyText(other) === keyText(key))) this.#keys.set(nameOf(key), [...known, plainKey(key)]);
  }

  async #scan(): Promise<void> {
    for await (const keys of this.#client.keys(this.#kind)) for (const key of keys) this.add(key);
  }
}
