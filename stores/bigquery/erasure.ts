import { InputError, messageOf } from "../../model/errors.ts";
import * as sql from "../../sql/bigquery/erase.ts";
import { datasetOf, script } from "../../sql/bigquery/ledger.ts";
import { stagingRef } from "../../sql/bigquery/tables.ts";
import { castType } from "../../sql/bigquery/types.ts";
import type { RowsToErase } from "../../sql/erase.ts";
import { backupIdOf, backupOf } from "../../sql/names.ts";
import type { Erasure } from "../erasure.ts";
import type { QueryOptions } from "./client.ts";
import { bigQuerySays } from "./errors.ts";
import { missingBookkeeping } from "./ledger.ts";
import { fenceMerges } from "./lock.ts";
import { namedParameters, type Parameter } from "./parameters.ts";
import { runScript } from "./scripts.ts";
import type { BigQueryPlace } from "./place.ts";
import { assertWritable } from "./writable.ts";

const HOUR_MS = 3_600_000;
const DEFAULT_TIME_TRAVEL_HOURS = 7 * 24;
const FAIL_SAFE_HOURS = 7 * 24;
const TEMPORARY_HOURS = 24;
const JOB_HISTORY_HOURS = 184 * 24;

export function erasure(place: BigQueryPlace): Erasure {
  const { client, datasets } = place;
  return {
    async prepare(table) {
      await assertWritable(place, table);
      const setUp = await missingBookkeeping(place, table);
      if (setUp.length > 0) await runScript(client, script(setUp));
    },

    async begin(table, at) {
      await fenceMerges(place, stagingRef(table, datasets)).catch(explain);
      await client.execute(sql.recordErasure(table, datasets, at));
    },

    keysOf: (table, match) => client.query(sql.keysQuery(table, datasets, match.by), parametersOf(match)),

    count: async (table, match) =>
      Number((await client.query(sql.countQuery(table, datasets, match.by), parametersOf(match)))[0]?.n),

    erase: async (table, match) =>
      void (await client.execute(sql.eraseScript(table, datasets, match.by), parametersOf(match)).catch(explain)),

    async copies(table, names) {
      const dataset = datasetOf(table, datasets);
      const [listing, settings] = await Promise.all([client.listTables(dataset), client.getDataset(dataset)]);
      const hours = Number(settings?.maxTimeTravelHours ?? DEFAULT_TIME_TRAVEL_HOURS);
      const after = (span: number): string => new Date(Date.now() + span * HOUR_MS).toISOString();
      const backups = listing.flatMap(({ tableReference, expirationTime }) => {
        const name = tableReference?.tableId ?? "";
        const id = backupIdOf(name);
        if (!id || !names.some((table) => backupOf(id, { dataset, table }).table === name)) return [];
        const until = expirationTime && new Date(Number(expirationTime)).toISOString();
        return { place: `The snapshot ${dataset}.${name} in BigQuery`, until: until || "you drop it" };
      });
      return [
        ...backups,
        { place: "BigQuery's temporary tables and cached results", until: after(TEMPORARY_HOURS) },
        { place: "BigQuery's time travel", until: after(hours) },
        { place: "BigQuery's fail-safe copy, which only Google can read", until: after(hours + FAIL_SAFE_HOURS) },
        { place: "BigQuery's job history, which has only keys and ids", until: after(JOB_HISTORY_HOURS) },
      ];
    },
  };
}

function parametersOf({ by, values }: RowsToErase): QueryOptions {
  const lists = by.map(({ name, type }, index): [string, Parameter] => [
    `match_${index}`,
    [castType({ name, type, mode: "NULLABLE" }), values.map((parts) => String(parts[index]))],
  ]);
  return namedParameters(Object.fromEntries(lists));
}

function explain(error: unknown): never {
  if (!bigQuerySays(error, "streamedRows")) throw error;
  throw new InputError(
    `${messageOf(error)}\nBigQuery cannot delete streamed rows for about 30 minutes. Stop the stream, wait, and erase again.`,
  );
}
