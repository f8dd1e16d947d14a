import type { Datasets } from "../../sql/names.ts";
import type { Erasure } from "../erasure.ts";
import { asStep, withJobScope } from "../job-scope.ts";
import type { Leader } from "../store.ts";
import type { BigQueryClient } from "./client.ts";
import { erasure } from "./erasure.ts";
import { ledger } from "./ledger.ts";
import { fenceMerges, lockParts } from "./lock.ts";
import { commitAndMerge, merge, mergedAfter } from "./merge.ts";
import type { BigQueryPlace } from "./place.ts";
import { reads } from "./reads.ts";
import { seed, unseed } from "./seed.ts";
import { sources } from "./sources.ts";
import { staging } from "./staging.ts";
import { tables } from "./tables.ts";
import { watermark } from "./watermark.ts";

export interface BigQueryStore extends Leader, BigQueryPlace {
  readonly erasure: Erasure;
}

export function bigQueryStore(client: BigQueryClient, datasets: Datasets): BigQueryStore {
  const place = { client, datasets };
  return {
    ...place,
    name: "bigquery",
    title: "BigQuery",
    query: (sql) => client.query(sql),
    // The client keeps no connection open.
    close: () => Promise.resolve(),
    staging: staging(place),
    ledger: byTable(ledger(place)),
    watermark: byTable(watermark(place)),
    sources: byTable(sources(place)),
    merge: (table, request) => asStep("merge", table, () => merge(place, table, request)),
    commitAndMerge: (batch, loads, request) =>
      asStep("merge", batch.table, () => commitAndMerge(place, batch, loads, request)),
    mergedAfter: (table, load) => asStep("merge", table, () => mergedAfter(place, table, load)),
    lock: () => lockParts(place),
    fence: (staging) => fenceMerges(place, staging),
    seed: (dimension, rows) => asStep("seed", dimension, () => seed(place, dimension, rows())),
    unseed: (dimension, key, values) => asStep("seed", dimension, () => unseed(place, dimension, key, values)),
    erasure: erasure(place),
    tables: byTable(tables(place)),
    reads: byTable(reads(place)),
  };
}

/** Labels the jobs of each of these methods with the table among its arguments. */
function byTable<Methods extends Record<string, (...args: never[]) => unknown>>(methods: Methods): Methods {
  const labelled = Object.entries(methods).map(([name, method]) => [
    name,
    (...args: never[]) => {
      const table = (args as { table?: unknown }[]).map((arg) => arg?.table).find((found) => typeof found === "string");
      return withJobScope(table ? { table } : {}, () => method(...args));
    },
  ]);
  return Object.fromEntries(labelled) as Methods;
}
