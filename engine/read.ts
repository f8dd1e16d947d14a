import type { Call } from "./protocol.ts";
import { batchToPython } from "./python-records.ts";
import type { Run } from "./run.ts";
import { batchesOf, type Work } from "./work.ts";

/** Reads the work's records, and emits them as new units of work, which Beam can keep and Python can transform. */
export async function readRecords(run: Run, { work }: { readonly work: Work }, call: Call): Promise<void> {
  for await (const batch of batchesOf(run, work, call)) {
    if (batch.records.length === 0) continue;
    const { work: records, rows } = batchToPython(batch);
    await call.emit(records, rows);
  }
}
