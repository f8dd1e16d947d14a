import type { Erasure } from "../erasure.ts";
import type { Follower } from "../store.ts";
import type { MySqlClient } from "./client.ts";
import { erasure } from "./erasure.ts";
import { ledger } from "./ledger.ts";
import { lockParts } from "./lock.ts";
import { follow, lastMerged, merge } from "./merge.ts";
import { reads } from "./reads.ts";
import { seed, unseed } from "./seed.ts";
import { staging } from "./staging.ts";
import { tables } from "./tables.ts";
import { watermark } from "./watermark.ts";

export interface MySqlStore extends Follower {
  readonly client: MySqlClient;
  readonly erasure: Erasure;
}

export function mysqlStore(client: MySqlClient): MySqlStore {
  return {
    client,
    name: "mysql",
    title: "MySQL",
    query: (sql) => client.query(sql),
    close: () => client.close(),
    staging: staging(client),
    ledger: ledger(client),
    watermark: watermark(client),
    merge: (table, request) => merge(client, table, request),
    warmUp: () => client.warmUp(),
    lastMerged: (table) => lastMerged(client, table),
    follow: (table, loads, isAll) => follow(client, table, loads, isAll),
    lock: () => lockParts(client),
    seed: (dimension, rows) => seed(client, dimension, rows),
    unseed: (dimension, key, values) => unseed(client, dimension, key, values),
    erasure: erasure(client),
    tables: tables(client),
    reads: reads(client),
  };
}
