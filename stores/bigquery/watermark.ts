import { forgetSnapshotTimes, newestVersionQuery, snapshotsAfterQuery } from "../../sql/bigquery/watermark.ts";
import type { SqlStore } from "../store.ts";
import type { BigQueryPlace } from "./place.ts";

export function watermark({ client, datasets }: BigQueryPlace): SqlStore["watermark"] {
  return {
    snapshotsAfter: async (table, time) =>
      (await client.query(snapshotsAfterQuery(table, datasets, time))).map((row) => ({
        id: String(row.load_id),
        asOf: String(row.as_of),
        source: row.source?.toString(),
      })),

    forget: async (table, loads) => void (await client.execute(forgetSnapshotTimes(table, datasets, loads))),

    newestVersion: async (table, field) =>
      (await client.query(newestVersionQuery(table, datasets, field)))[0]?.newest?.toString(),
  };
}
