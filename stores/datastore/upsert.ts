import { hasHashedKeys } from "../../model/keys.ts";
import { hasTable } from "../../model/traits.ts";
import type { Dimension, Field, Value } from "../../model/types.ts";
import { convertValue, Refusal } from "../../rows/values/index.ts";
import type { DatastoreClient, Entity, Key, Mutation } from "./client.ts";
import { keyText, nameOf } from "./keys.ts";
import type { KindIndex } from "./kind-index.ts";
import { readProperties } from "./read.ts";

export interface Written extends Entity {
  /** The write flags the stored entity as deleted, so that a sync can carry the delete, and keeps its other properties. */
  readonly isDelete?: boolean;
}

export interface UpsertResult {
  readonly written: number;
  /** How many of the written entities were new. */
  readonly added: number;
  /** How many of the written entities were deletes, if any were. */
  readonly deleted?: number;
  /** Rows that changed nothing, because Datastore has a newer version. */
  readonly skipped: number;
}

/** A batch stays under the 500 writes and 10 MiB of one transaction, even if each entity moves and so takes two writes. */
const BATCH_ENTITIES = 200;
const BATCH_CHARACTERS = 2_000_000;

/**
 * Writes each entity unless a newer version is stored, with one transaction for each batch. With `places`, an entity
 * that is stored under another ancestor counts as the same one, and is moved to its new ancestor.
 */
export async function upsertNewest(
  client: DatastoreClient,
  dimension: Dimension,
  entities: Iterable<Written> | AsyncIterable<Written>,
  places?: KindIndex,
): Promise<UpsertResult> {
  const result = { written: 0, added: 0, skipped: 0 };
  let deletes = 0;
  for await (const batch of batches(entities)) {
    const keys = new Map<string, Key>();
    for (const { key } of batch) {
      places?.add(key);
      for (const place of (await places?.find(nameOf(key))) ?? [key]) keys.set(keyText(place), place);
    }
    let [written, added, deleted] = [0, 0, 0];
    // After contention the callback runs again, and only its last counts are true.
    await client.update([...keys.values()], (found) => {
      const changes = applyBatch(dimension, batch, found, places !== undefined);
      ({ written, added, deleted } = changes);
      return changes.mutations;
    });
    result.written += written;
    result.added += added;
    result.skipped += batch.length - written;
    deletes += deleted;
  }
  return { ...result, ...(deletes > 0 && { deleted: deletes }) };
}

async function* batches(entities: Iterable<Written> | AsyncIterable<Written>): AsyncGenerator<Written[]> {
  let [batch, size] = [[] as Written[], 0];
  for await (const entity of entities) {
    size += JSON.stringify(entity).length;
    if (batch.push(entity) < BATCH_ENTITIES && size < BATCH_CHARACTERS) continue;
    yield batch;
    [batch, size] = [[], 0];
  }
  if (batch.length > 0) yield batch;
}

function applyBatch(
  dimension: Dimension,
  batch: readonly Written[],
  found: readonly Entity[],
  canMove: boolean,
): { mutations: Mutation[]; written: number; added: number; deleted: number } {
  const { fields, uniqueKey, versionField } = dimension;
  const version = fields.find(({ name }) => name === versionField);
  // A hashed key is not compared: an application need not store it, and entities with one key name have the same ids.
  const keyFields = hasHashedKeys(dimension) ? [] : fields.filter(({ name }) => uniqueKey.includes(name));
  const formerNames = new Set(fields.flatMap(({ renamedFrom = [] }) => renamedFrom));
  const lacks = ({ name }: Field, { properties }: Entity): boolean =>
    dimension.deleteWhen !== undefined && !Object.hasOwn(properties, name);
  const isSame = (a: Entity, b: Entity): boolean =>
    keyText(a.key) === keyText(b.key) ||
    (canMove &&
      keyFields.every((field) => lacks(field, a) || lacks(field, b) || valueOf(field, a) === valueOf(field, b)));

  const stored = Map.groupBy(found, ({ key }) => nameOf(key));
  const mutations = new Map<string, Mutation>();
  let [written, added, deleted] = [0, 0, 0];
  for (const entity of batch) {
    const namesakes = stored.get(nameOf(entity.key)) ?? [];
    const earlier = namesakes.filter((other) => isSame(other, entity));
    // A delete may not name the entity's ancestor, so it keeps the key that is stored.
    const { key } = (entity.isDelete && earlier[0]) || entity;
    if (version && earlier.some((other) => isNewer(version, valueOf(version, other), valueOf(version, entity))))
      continue;
    // What an application keeps beside the columns is not ours to remove.
    const beside = !hasTable(dimension) ? [] : earlier.flatMap(({ properties }) => Object.entries(properties));
    const upsert = {
      key,
      properties: {
        ...Object.fromEntries(beside.filter(([name]) => entity.isDelete || !formerNames.has(name))),
        ...entity.properties,
      },
    };
    for (const other of earlier) mutations.set(keyText(other.key), { delete: other.key });
    mutations.set(keyText(key), { upsert });
    stored.set(nameOf(key), [...namesakes.filter((other) => !earlier.includes(other)), upsert]);
    written++;
    if (entity.isDelete) deleted++;
    else if (earlier.length === 0) added++;
  }
  return { mutations: [...mutations.values()], written, added, deleted };
}

/** A value that does not fit its column counts as NULL, which is the oldest version. */
function valueOf(field: Field, { properties }: Entity): Value {
  const value = convertValue(field, readProperties([field], properties)[field.name]);
  return value instanceof Refusal ? null : value;
}

function isNewer({ type }: Field, a: Value, b: Value): boolean {
  if (a === null || b === null) return a !== null;
  const rank = (text: string): bigint | string => {
    if (type !== "INTEGER" && type !== "NUMERIC") return text.replace("Z", "");
    const [whole, fraction = ""] = text.split(".");
    return BigInt(`${whole}${fraction.padEnd(9, "0")}`);
  };
  return rank(a as string) > rank(b as string);
}
