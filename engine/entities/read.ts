/** The records of a range of entities. */
import type { PipelineSync } from "../../manifest/sync.ts";
import type { Field } from "../../model/types.ts";
import type { RawRecord } from "../../rows/records.ts";
import { isPlainObject, PythonValue } from "../../rows/values/json-value.ts";
import type { DatastoreClient, Query } from "../../stores/datastore/client.ts";
import { propertyFields } from "../../stores/datastore/entities.ts";
import { type KeyRange, rangeQuery } from "../../stores/datastore/key-ranges.ts";
import { keyText } from "../../stores/datastore/keys.ts";
import { readProperty } from "../../stores/datastore/read.ts";
import type { DatastoreSettings } from "../../stores/settings.ts";
import { type ChangedEntity, changedEntities, sinceQuery } from "../../stores/sync/changes.ts";
import { positionAt, type RecordBatch } from "../batch.ts";
import type { Engine } from "../run.ts";

export interface EntitiesWork {
  readonly kind: "entities";
  /** The range's place among those of the run. */
  readonly number: number;
  /** Entities up to this revision have been carried already. */
  readonly skipped: string;
  /** The work has either this or `since`. */
  readonly range?: KeyRange;
  /** Only the entities whose version field is at least this value are read. */
  readonly since?: { readonly field: string; readonly least: string };
}

/** A transform gets every property, and what it passes on that is no column is dropped. */
const OPTIONS = { ignoreUnknown: true };

export const syncOf = ({ pipeline }: Engine): PipelineSync => pipeline.sync as PipelineSync;

/** Google's client is slow to load, and only a sync needs it. */
export const datastoreOf = (engine: Engine): Promise<DatastoreClient> =>
  engine.shared("datastore", async () => {
    const { DatastoreClient } = await import("../../stores/datastore/client.ts");
    return new DatastoreClient(engine.manifest.datastore as DatastoreSettings);
  });

export async function* entityBatches(engine: Engine, work: EntitiesWork): AsyncGenerator<RecordBatch> {
  const { rules, transform } = engine.pipeline;
  const fields = propertyFields(rules.columns, rules.fields);
  const query = queryOf(work, fields);
  const pages = changedEntities(await datastoreOf(engine), syncOf(engine).kind, query, fields, BigInt(work.skipped));
  for await (const { changed } of pages) {
    const keys = new Map(changed.map(({ line, entity }) => [line, entity.key]));
    yield {
      records: changed.map((each): RawRecord => ({ line: each.line, row: transform ? forTransform(each) : each.row })),
      options: OPTIONS,
      positionOf: ({ line }) => positionAt(work.number, line),
      placeOf: ({ line }) => ({ entity: keyText(keys.get(line) ?? {}) }),
    };
  }
}

function queryOf({ range = {}, since }: EntitiesWork, fields: readonly Field[]): Query {
  const version = fields.find(({ name }) => name === since?.field);
  return since && version ? sinceQuery(version, since.least) : rangeQuery(range);
}

function forTransform({ row, entity }: ChangedEntity): object {
  const properties = Object.entries(entity.properties).map(([name, property]) => [name, readProperty(property)]);
  return withFloats({ ...Object.fromEntries(properties), ...row }) as object;
}

/** An entity's integers are bigints, so each number is a double, even a whole one. */
function withFloats(value: unknown): unknown {
  if (typeof value === "number") return new PythonValue("float", String(value));
  if (Array.isArray(value)) return value.map(withFloats);
  if (!isPlainObject(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([name, member]) => [name, withFloats(member)]));
}
