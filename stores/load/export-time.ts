/** As of when a load's rows are, whether anyone said so, and what follows from that for a snapshot. */
import { InputError } from "../../model/errors.ts";
import { UNDATED_SOURCE } from "../../model/staging.ts";
import type { Model, StagedTable } from "../../model/types.ts";
import { MAY_BE_PARTIAL, refusedSnapshot } from "../../sql/snapshot.ts";
import { WATERMARK_PREFIX } from "../../sql/sync-watermark.ts";
import { resolveAsOf } from "./as-of.ts";

export interface ExportTime {
  /** When the export was taken, as a checked TIMESTAMP. */
  readonly asOf: string;
  /** Whether that follows from what the caller gave, rather than from the clock. */
  readonly isGiven: boolean;
}

/** What a caller knows of the time. The first that is set decides. */
export interface KnownTimes {
  /** The time that the user gave. Text with no offset is in the schema's `time_zone`. */
  readonly asOf?: string | Date;
  /** The run's date, if `{dt}` selects its rows. They are then as of the start of that day, in UTC. */
  readonly selectingDate?: string;
  /** When the rows began to be read. Default: now. */
  readonly now?: string;
}

/** The pipelines' `Run.as_of` and the DAGs' `RunSql` follow the last two of these rules in Python. */
export function exportTimeOf({ asOf, selectingDate, now }: KnownTimes, model: Model | undefined): ExportTime {
  const given = asOf ?? (selectingDate === undefined ? undefined : `${selectingDate.slice(0, 10)}T00:00:00Z`);
  return { asOf: resolveAsOf(given ?? now, model), isGiven: given !== undefined };
}

/**
 * A snapshot that was given no time is recorded under `UNDATED_SOURCE`, so that a later one may overrule its time. The
 * watermark of a sync is kept all the same.
 */
export const sourceOfSnapshot = ({ isGiven }: Pick<ExportTime, "isGiven">, source?: string): string | undefined =>
  isGiven || source?.startsWith(WATERMARK_PREFIX) ? source : UNDATED_SOURCE;

export const emptySnapshot = (table: Pick<StagedTable, "table">): InputError =>
  new InputError(
    refusedSnapshot(table, [`it has no rows. ${MAY_BE_PARTIAL} To empty a table, delete its keys.`]).join(""),
  );
