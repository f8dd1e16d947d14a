import { hashKey, hasHashedKeys } from "../../model/keys.ts";
import type { ModelDimension, Row } from "../../model/types.ts";
import { convertValue, Refusal } from "../../rows/values/index.ts";
import type { DatastoreClient, Entity } from "../datastore/client.ts";
import { readProperties } from "../datastore/read.ts";
import type { EraseTargets } from "./targets.ts";

/** One Datastore commit takes at most this many mutations. */
const BATCH_SIZE = 500;

/**
 * Deletes the targets' entities, and gives their number. It reads the whole kind, since an application may name its
 * entities as it likes and need not index any property.
 */
export async function eraseEntities(
  client: DatastoreClient,
  dimension: ModelDimension,
  { keys, ids }: EraseTargets,
): Promise<number> {
  const { name: kind, uniqueKey, idFields } = dimension;
  const fields = dimension.fields.filter(({ name }) => uniqueKey.includes(name) || idFields.includes(name));

  function identityOf({ properties }: Entity): Row {
    const raw = readProperties(fields, properties);
    const row = Object.fromEntries(
      fields.map((field) => {
        const value = convertValue(field, raw[field.name]);
        return [field.name, value instanceof Refusal ? null : value];
      }),
    );
    const id = idFields.map((name) => row[name] ?? null);
    if (hasHashedKeys(dimension) && !id.includes(null)) row[uniqueKey[0] ?? ""] = hashKey(id as string[]);
    return row;
  }

  let count = 0;
  for await (const page of client.pages(kind)) {
    const doomed = page.filter((entity) => {
      const row = identityOf(entity);
      return keys.has(row) || ids.has(row);
    });
    count += doomed.length;
    while (doomed.length > 0) await client.commit(doomed.splice(0, BATCH_SIZE).map(({ key }) => ({ delete: key })));
  }
  return count;
}
