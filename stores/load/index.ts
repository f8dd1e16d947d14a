/** A load: check the rows, stage them in each store, commit them in one, and merge. */
import { InputError } from "../../model/errors.ts";
import { isStaged } from "../../model/traits.ts";
import type { Model, StagedTable, Table } from "../../model/types.ts";
import { hasBadRows } from "../../sql/snapshot.ts";
import { isAppended, type Load } from "../../model/staging.ts";
import type { AnyIterable } from "../../rows/batches.ts";
import { type CheckOptions, RowChecker, type RowCheckOptions } from "./checker.ts";
import { type Input, rowsInput } from "../../rows/input.ts";
import type { ColumnReport } from "../../rows/reading.ts";
import { Fingerprinter } from "./fingerprint.ts";
import { assertSourcesFit, type ReadLoad, withoutRepeats } from "./repeats.ts";
import { refusal } from "./as-of.ts";
import type { ExportTime } from "./export-time.ts";
import { InferredMembers } from "./inferred-members.ts";
import { StagedBatch } from "./publish.ts";
import { newLoadId } from "./staging.ts";
import { dateExport } from "./watermark.ts";
import { asStep } from "../job-scope.ts";
import { type MergeOptions, type MergeResult, NOTHING_MERGED } from "../merge.ts";
import { tableStoresOf, type SqlStores } from "../sql-stores.ts";
import type { Tally } from "../store.ts";

export interface LoadOptions extends CheckOptions, MergeOptions {
  /** Default: true. Otherwise the rows wait in staging. */
  readonly merge?: boolean;
  /**
   * A name for these rows, such as the run that made them. A fact with no key takes each source once: the same rows
   * again are skipped, and other rows are refused. Default: a file's path; for other rows, none.
   */
  readonly source?: string;
  /** When the export was taken. Text with no offset is in the schema's `time_zone`. Default: now. */
  readonly asOf?: string | Date;
  /** Lets a snapshot delete over half of the table. */
  readonly allowDelete?: boolean;
  /** Hears how many rows have been read so far. */
  readonly onProgress?: (rows: number) => void;
}

/** The tally is of this load's own rows. It is absent only if a pipeline of an earlier release merged them first. */
export interface LoadResult extends MergeResult, Partial<Tally>, ColumnReport {
  readonly loaded: number;
  /** The rows that went to `onBadRow`. */
  readonly rejected: number;
  /** The rows of sources that were loaded before. */
  readonly skipped: number;
}

/** What only Starform's own callers set. */
interface Options extends LoadOptions, Pick<RowCheckOptions, "hasOwnNames"> {
  /** Without it, a fact's keys are not looked up. */
  readonly model?: Model;
  /** Every row is a delete. */
  readonly deletes?: boolean;
  /** It replaces `asOf`, for a caller that has dated several tables together. */
  readonly exportTime?: ExportTime;
  /** When the first row was read, if that was before the call. It is then the default of `asOf`. */
  readonly beganAt?: string;
  /** It is asked after the last row. A partial load does not record its `source`. */
  readonly isPartial?: () => boolean;
}

export function loadRows(
  stores: SqlStores,
  table: StagedTable,
  rows: AnyIterable<object>,
  options: Options = {},
): Promise<LoadResult> {
  return loadInputs(stores, table, [rowsInput(rows)], options);
}

/** Loads all the rows or none, because no merge sees any of them until the one commit. */
export function loadInputs(
  stores: SqlStores,
  table: StagedTable,
  inputs: readonly Input[],
  options: Options = {},
): Promise<LoadResult> {
  return asStep("load", table, () => load(stores, table, inputs, options));
}

async function load(
  stores: SqlStores,
  table: StagedTable,
  inputs: readonly Input[],
  options: Options,
): Promise<LoadResult> {
  const { deletes = false, allowDelete, onNotice, beganAt } = options;
  const time = options.exportTime ?? (await dateExport(stores, [table], { asOf: options.asOf, now: beganAt }, options));
  const isSnapshot = table.snapshot === true && !deletes;
  const usesOpColumns = isSnapshot || deletes || table.deleteWhen !== undefined;
  const batch = { table, stagedAt: beganAt ?? new Date().toISOString(), usesOpColumns, allowDelete };
  const staged = new StagedBatch(stores, batch, isSnapshot ? time : undefined);
  const members = new InferredMembers(stores);
  try {
    await staged.begin(options);
    const checker = new RowChecker(stores, table, options.model, {
      ...options,
      exportTime: time,
      onInferredMember: (member) => members.add(member),
    });
    const all = await readLoads(table, inputs, checker, staged, options);
    checker.bad.throwIfAny(isSnapshot ? "nothing was loaded. Correct the data: a snapshot must be whole" : undefined);
    if (isSnapshot && checker.bad.count > 0) throw refusal(table, hasBadRows(checker.bad.count));
    const fresh = await withoutRepeats(tableStoresOf(stores, table).leader, table, all, options);
    const result = {
      loaded: rowsIn(fresh),
      rejected: checker.bad.count,
      skipped: rowsIn(all) - rowsIn(fresh),
      ...checker.report,
    };
    const hasRows = fresh.length > 0;
    await (hasRows ? staged.finish(all, fresh) : staged.close());
    const outcome = await staged.publish(fresh, options, {
      hasInferredMembers: hasRows && !members.isEmpty,
      addInferredMembers: () => hasRows && members.publish(options),
    });
    // If every file was skipped as a repeat, what was found in its rows has been said before.
    if (hasRows || all.length === 0) for (const notice of checker.notices()) onNotice?.(notice);
    return outcome ? { ...result, written: outcome.written, ...outcome.tally } : { ...result, ...NOTHING_MERGED };
  } finally {
    await Promise.all([staged.close(), members.close()]);
  }
}

/** Refuses a table that takes no loads. */
export function stagedTable(table: Table): StagedTable {
  if (isStaged(table)) return table;
  throw new InputError(
    `${table.table} is a generated dimension, which has no staging. \`pulumi up\` fills it from the schema.`,
  );
}

const rowsIn = (loads: readonly Load[]): number => loads.reduce((sum, { rows }) => sum + rows, 0);

/** In a table with no key, each file is a load of its own, so that it is recognised if it comes again. */
async function readLoads(
  table: StagedTable,
  inputs: readonly Input[],
  checker: RowChecker,
  staged: StagedBatch,
  options: Options,
): Promise<ReadLoad[]> {
  const bySource = isAppended(table);
  const groups =
    !bySource || options.source !== undefined
      ? [{ source: options.source, inputs }]
      : inputs.map((input) => ({ source: input.source, inputs: [input] }));
  assertSourcesFit(groups.map(({ source }) => source));
  const loads: ReadLoad[] = [];
  let nextId = newLoadId();
  let count = 0;
  for (const { source, inputs } of groups) {
    const id = String(nextId++);
    const before = count;
    const fingerprinter = bySource && source !== undefined ? new Fingerprinter(table, inputs) : undefined;
    for await (const rows of checker.rows(fingerprinter?.inputs ?? inputs)) {
      if (rows.length > 0) staged.add(rows, id, count + 1);
      fingerprinter?.add(rows);
      count += rows.length;
      options.onProgress?.(count + checker.bad.count);
    }
    const recorded = options.isPartial?.() ? undefined : source;
    if (count > before) loads.push({ id, rows: count - before, source: recorded, ...fingerprinter?.finish() });
  }
  return loads;
}
