/** As of when a load's rows are, whether anyone said so, and what follows from that for a snapshot. */
import { InputError } from "../../model/errors.ts";
import { UNDATED_SOURCE } from "../../model/staging.ts";
import type { StagedTable } from "../../model/types.ts";
import { MAY_BE_PARTIAL, refusedSnapshot } from "../../sql/snapshot.ts";
import { WATERMARK_PREFIX } from "../../sql/sync-watermark.ts";

export interface ExportTime {
  /** When the export was taken, as a checked TIMESTAMP. */
  readonly asOf: string;
  /** Whether that follows from what the caller gave, rather than from the clock. */
  readonly isGiven: boolean;
}

/** The ledger notes a snapshot that was given no time in place of its source, unless that is the watermark of a sync. */
export const sourceOfSnapshot = ({ isGiven }: Pick<ExportTime, "isGiven">, source?: string): string | undefined =>
  isGiven || source?.startsWith(WATERMARK_PREFIX) ? source : UNDATED_SOURCE;

export const emptySnapshot = (table: Pick<StagedTable, "table">): InputError =>
  new InputError(
    refusedSnapshot(table, [`it has no rows. ${MAY_BE_PARTIAL} To empty a table, delete its keys.`]).join(""),
  );
