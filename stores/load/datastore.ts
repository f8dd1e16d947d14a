import type { Dimension, Model } from "../../model/types.ts";
import { BadRow, type ConvertOptions } from "../../rows/values/index.ts";
import type { DatastoreClient } from "../datastore/client.ts";
import type { Written } from "../datastore/upsert.ts";
import { dateExport } from "./watermark.ts";
import { DatastoreWriter } from "../datastore/writer.ts";
import type { LoadOptions, LoadResult } from "./index.ts";
import { Spool } from "../spool.ts";
import { InputChecker, unreadable } from "../../rows/checker.ts";
import type { Input } from "../../rows/input.ts";

/** Checks every row, and finds its ancestor and relatives, before it writes any. */
export async function loadIntoDatastore(
  client: DatastoreClient,
  model: Model,
  dimension: Dimension,
  inputs: readonly Input[],
  options: LoadOptions,
): Promise<LoadResult> {
  const exportTime = await dateExport({}, [], { asOf: options.asOf }, { model });
  // A writer remembers the keys that it has seen, so all the files that have the same reading options share one.
  const writers = new Map<string, DatastoreWriter>();
  const writerFor = (chosen: ConvertOptions): DatastoreWriter => {
    const id = JSON.stringify(chosen);
    const writer = writers.get(id) ?? new DatastoreWriter(client, model, dimension, chosen, exportTime);
    writers.set(id, writer);
    return writer;
  };
  const { fields, derived, keepsUnknown: keepUnknown } = new DatastoreWriter(client, model, dimension, {}, exportTime);
  const checker = new InputChecker(
    { fields, derived, columns: dimension.fields, keepUnknown, read: dimension.read },
    options,
  );
  const { bad } = checker;
  const spool = new Spool();
  let loaded = 0;
  try {
    for (const input of inputs) {
      for await (const { records, options: chosen } of checker.records(input)) {
        const writer = writerFor(chosen);
        const entities: Written[] = [];
        for (const record of records) {
          const entity = unreadable(record) ?? (await writer.check(record.row));
          if (entity instanceof BadRow) checker.reject(input, record, entity);
          else entities.push(entity);
        }
        spool.write(JSON.stringify(entities));
        loaded += entities.length;
        options.onProgress?.(loaded + bad.count);
      }
    }
    bad.throwIfAny();
    spool.end();
    const [main = writerFor({})] = writers.values();
    const { written, added, deleted = 0, skipped: older } = await main.write(entitiesIn(spool));
    const tally = { added, replaced: written - added - deleted, older, deleted };
    if (dimension.snapshot) {
      options.onNotice?.(
        `Entities that the files lack stay in Datastore, so the next sync keeps them in ${dimension.table}.`,
      );
    }
    return { loaded, rejected: bad.count, skipped: 0, written, ...tally, ...checker.report };
  } finally {
    spool.discard();
  }
}

async function* entitiesIn(spool: Spool): AsyncGenerator<Written> {
  for await (const piece of spool.lend()) yield* JSON.parse(piece.toString()) as Written[];
}
