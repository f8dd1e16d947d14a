/** A unit of work is a small JSON value that says which records to read. Beam spreads the units over its workers. */
import type { RecordBatch } from "./batch.ts";
import { entityBatches, type EntitiesWork } from "./entities/index.ts";
import { fileBatches, type FileWork } from "./files/index.ts";
import { messageBatch, type MessagesWork } from "./messages.ts";
import type { Call } from "./protocol.ts";
import { batchFromPython, type RecordsWork } from "./python-records.ts";
import type { Run } from "./run.ts";

export type Work = FileWork | EntitiesWork | MessagesWork | RecordsWork;

/** A source gives its notices to `call`. */
export function batchesOf(run: Run, work: Work, call: Call): AsyncIterable<RecordBatch> | Iterable<RecordBatch> {
  switch (work.kind) {
    case "file":
      return fileBatches(run, work, call);
    case "entities":
      return entityBatches(run, work);
    case "messages":
      return [messageBatch(run, work, call.blobs)];
    case "records":
      return [batchFromPython(work, call.blobs)];
  }
}
