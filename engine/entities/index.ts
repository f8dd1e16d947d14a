/** The entities of a `sync` pipeline, as units of work. It reads what `starform sync` reads, and shares its watermark. */
import type { PipelineSync, SinceScripts } from "../../manifest/sync.ts";
import { keyRanges } from "../../stores/datastore/key-ranges.ts";
import { skippedRevision, type Watermark, watermarkOf } from "../../stores/sync/watermark.ts";
import { queryMySql, runManifestSql } from "../commit/index.ts";
import type { Call } from "../protocol.ts";
import type { Run } from "../run.ts";
import { datastoreOf, type EntitiesWork, syncOf } from "./read.ts";

export { entityBatches, type EntitiesWork } from "./read.ts";

const HOUR_MS = 60 * 60 * 1000;
const BETWEEN_FULL_READS_MS = 7 * 24 * HOUR_MS;
/** A run by the index also reads this far back, for a writer whose clock is behind or whose transaction was slow. */
const OVERLAP_MS = HOUR_MS;

/** Emits an `EntitiesWork` for each range of keys, and gives the `source` by which their load moves the watermark on. */
export async function planSync(
  run: Run,
  { samplesPerRange }: { readonly samplesPerRange?: number },
  call: Call,
): Promise<string> {
  const sync = syncOf(run);
  const datastore = await datastoreOf(run);
  const watermark = await readWatermark(run, sync);
  // The revision is taken before any entity is read, so that what is written meanwhile is carried next time.
  const now = await datastore.currentRevision();
  const skipped = skippedRevision(watermark, now, run.parameters.full === "true" || Boolean(run.pipeline.snapshot));
  const recent = skipped > 0n && sync.since && (await recentEntities(run, sync.since, watermark));
  if (recent) {
    await call.emit(recent);
    return `since:${watermark.sourceAt(watermark.revision)}:${now}`;
  }
  for (const [number, range] of (await keyRanges(datastore, sync.kind, samplesPerRange)).entries())
    await call.emit({ kind: "entities", number, skipped: String(skipped), range } satisfies EntitiesWork);
  return watermark.sourceAt(now);
}

async function readWatermark(run: Run, sync: PipelineSync): Promise<Watermark> {
  const { bigquery, manifest, pipeline } = run;
  const [[last], table, inMySql] = await Promise.all([
    runManifestSql(run, sync.lastWatermark),
    bigquery.getTable({ ...pipeline.staging, table: manifest.table }),
    manifest.mysql ? queryMySql(run, sync.mysqlCreated) : [],
  ]);
  const created = [table?.creationTime, inMySql[0]?.created?.toString()];
  return watermarkOf(sync.watermarkScope, created, last?.source?.toString());
}

/** The entities with recent versions, unless the table has no version yet or the weekly read of all is due. */
async function recentEntities(run: Run, since: SinceScripts, watermark: Watermark): Promise<EntitiesWork | undefined> {
  const [state] = await runManifestSql(run, since.state, {
    watermark: ["STRING", watermark.sourceAt(watermark.revision)],
  });
  const { version, source, read_at: readAt, read_all_at: readAllAt } = state as Record<string, string | null>;
  if (!version || !readAllAt || Date.parse(run.startedAt) - Date.parse(readAllAt) >= BETWEEN_FULL_READS_MS)
    return undefined;
  const isTime = run.pipeline.fields.some(({ name, type }) => name === since.field && type === "TIMESTAMP");
  // Without this limit, one entity that is dated in the future would hide all the others.
  const latest = new Date(Date.parse(readAt ?? readAllAt) - OVERLAP_MS);
  const least = isTime && Date.parse(version) >= latest.getTime() ? `${latest.toISOString().slice(0, 19)}Z` : version;
  const skipped = source?.split(":").at(-1) ?? String(watermark.revision);
  return { kind: "entities", number: 0, skipped, since: { field: since.field, least } };
}

export const ENTITY_REQUESTS = { planSync };
