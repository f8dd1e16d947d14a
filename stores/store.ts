/**
 * What a SQL store can do. Each group is a file of that name in `bigquery/` and in `mysql/`. No method waits for the
 * warehouse lock: those that must not run under it fail, and their callers wait with `whenUnlocked`.
 */
import { RefusedError } from "../model/errors.ts";
import type { Check, Field, GeneratedDimension, Model, Row, StagedTable, Table, Value } from "../model/types.ts";
import type { LiveLayout, Layout } from "../plan/layout.ts";
import type { TableParts } from "../plan/parts.ts";
import type { TableRef } from "../sql/bigquery/quote.ts";
import type { Assertion } from "../sql/checks.ts";
import type { Lookup } from "../sql/lookup.ts";
import type { Load, LoadRange, MergeMode } from "../model/staging.ts";
import type { Spool } from "./spool.ts";

export type TableName = Pick<Table, "kind" | "table">;

/** The loads that one call stages and commits together. */
export interface Batch {
  readonly table: StagedTable;
  /** When the batch began. */
  readonly stagedAt: string;
  /**
   * Whether the batch needs staging's `OP_FIELDS`, because it may have deletes or inferred members, or is a snapshot.
   */
  readonly usesOpColumns?: boolean;
  /** If this is set, the batch is a snapshot that was taken at this time. */
  readonly asOf?: string;
  /** Lets a snapshot delete most of the table. */
  readonly allowDelete?: boolean;
}

/** Visits a table's rows, in any order. It may be called twice, and calls `restart` if it has to begin again. */
export type RowSource = (visit: (row: Row) => void, restart: () => void) => Promise<void>;

/** One part of the warehouse lock. */
export interface LockPart {
  /** Tries to take this part. It gives nothing if it succeeded, and otherwise names the holder. */
  tryToTake(): Promise<string | undefined>;
  readonly isHeld: boolean;
  /** Never fails, and may be called on a part that was not taken. */
  release(): Promise<void>;
}

/** A load that is committed and not merged. */
export interface WaitingLoad extends Load {
  readonly stagedAt: string;
}

export interface MergedSnapshot extends Pick<Load, "id" | "source"> {
  readonly asOf: string;
}

/** A load into a table with no key, with the facts by which a repeat of it can be recognised. */
export interface NamedLoad extends Required<Pick<Load, "source" | "hash" | "rows">> {
  readonly checksum?: string;
}

/** What became of a load's rows. Each is counted once. */
export interface Tally {
  /** The rows whose keys were new, or all rows if the table has no key. */
  readonly added: number;
  /** The rows that took the place of a row of the table. */
  readonly replaced: number;
  /**
   * The rows that lost to the row which the table now has for their key. They count here even if history keeps them.
   */
  readonly older: number;
  /** The rows of the table that the load deleted. */
  readonly deleted: number;
}

export interface MergeRequest {
  readonly mode: MergeMode;
  /** The loads whose tally is wanted. */
  readonly report?: LoadRange;
  /** The last load that a follower has merged, if the outcome should say which came after it. */
  readonly followerAt?: string;
}

export interface MergeOutcome {
  readonly written?: number;
  /** This is absent if the loads were merged by a script that does not count. */
  readonly tally?: Tally;
  /** What `mergedAfter` would give for `followerAt`. */
  readonly loads?: string;
  /** Text that names a few ids which now have several keys. */
  readonly sharedIds?: string;
}

/** This result says that the loads are committed, and that their merge failed with this error. */
export interface FailedMerge {
  readonly failure: unknown;
}

/** Reads a tally from a row that has a cell for each of `OUTCOMES`. */
export function tallyOf(row: Row | undefined): Tally | undefined {
  if (row?.added == null) return undefined;
  const { added, replaced, older, deleted } = row;
  return { added: Number(added), replaced: Number(replaced), older: Number(older), deleted: Number(deleted) };
}

export const lacksOpColumns = ({ table }: TableName): RefusedError =>
  new RefusedError(
    `The staging table of ${table} was made by an earlier release, and has no place for deletes, snapshots or placeholders. ` +
      "Deploy the stack, or call updateTable() on a table that Pulumi did not make. Nothing was changed.",
  );

/** Reads the loads from the rows of a `waitingLoadsQuery`. */
export const waitingLoadsOf = (rows: readonly Row[]): WaitingLoad[] =>
  rows.map((row) => ({
    id: String(row.load_id),
    rows: Number(row.row_count),
    source: row.source?.toString(),
    stagedAt: String(row.staged_at),
  }));

/** What all the staged rows of one load share. A stream's rows belong to no load, and have none of these. */
export interface LoadStamp {
  readonly load?: string;
  readonly stagedAt?: string;
  /** When a snapshot was taken. */
  readonly asOf?: string;
}

export interface SqlStore {
  readonly name: Check["store"];
  /** The store's name in messages. */
  readonly title: string;
  /** Runs one statement, which must be safe to repeat. */
  query(sql: string): Promise<Row[]>;
  close(): Promise<void>;

  /** How rows reach a staging table. No merge sees them until they are committed. */
  readonly staging: {
    /** Makes the lines that `write` takes. `firstLine` is the position of the first of the rows. */
    encoder(batch: Batch): (rows: readonly Row[], load: string, firstLine: number) => string;
    /**
     * Stages all the lines or none, exactly once. It is called while the spool is still being filled and `loads` still
     * grows.
     */
    write(batch: Batch, lines: Spool, loads: ReadonlySet<string>): Promise<void>;
    /** Takes out the rows of loads that will never be committed. */
    remove(batch: Batch, loads: readonly string[]): Promise<void>;
  };

  /** The record of which loads are committed and merged. Each of these methods is safe to repeat. */
  readonly ledger: {
    /** Makes the ledger. It fails under the lock, and refuses a table that must take no rows now. */
    begin(table: Table, needs?: Pick<Batch, "usesOpColumns">): Promise<void>;
    /**
     * Declares that the loads are staged whole in every store. Only the leading store is asked. It fails under the
     * lock, and throws an `InputError` if it refuses the loads.
     */
    commit(batch: Batch, loads: readonly Load[], options?: { readonly validateOnly?: boolean }): Promise<void>;
    /** Gives the time as of which the newest merged snapshot was taken. */
    lastSnapshot(table: TableName): Promise<string | undefined>;
    /** Gives the source of the last committed load whose source starts with `prefix`. */
    latestSource(table: TableName, prefix: string): Promise<string | undefined>;
    /** Makes `latestSource` skip the loads that are recorded so far. */
    forgetSources(table: TableName, prefix: string): Promise<void>;
    /** Gives the loads that are committed and not merged, in the order in which they will be merged. */
    waiting(table: StagedTable): Promise<WaitingLoad[]>;
    /** Undoes a waiting load's commit, and takes its rows out of this store's staging. It fails under the lock. */
    discard(table: StagedTable, load: string): Promise<void>;
    rename(table: TableName, to: string): Promise<void>;
    forget(table: TableName): Promise<void>;
  };

  /** The times of a table's snapshots and versions, by which the time of an export is judged. */
  readonly watermark: {
    /** Gives the merged snapshots that were taken after `time`, oldest first. */
    snapshotsAfter(table: TableName, time: string): Promise<MergedSnapshot[]>;
    /** Makes `lastSnapshot` skip these loads. It is safe to repeat. */
    forget(table: TableName, loads: readonly string[]): Promise<void>;
    /** Gives the greatest time in `versionField`, as a TIMESTAMP, among the rows, their history and the tombstones. */
    newestVersion(table: StagedTable, versionField: string): Promise<string | undefined>;
  };

  /** What a table with no key has loaded. Only a store that has such tables offers it. */
  readonly sources?: {
    /**
     * Gives the committed loads that have the source, the checksum or the number of rows of one of these, newest first.
     * `filesOfPipeline` are those of the given sources that the table's pipeline has loaded.
     */
    like(table: TableName, loads: readonly NamedLoad[]): Promise<{ loads: NamedLoad[]; filesOfPipeline: string[] }>;
    /** Remembers that files with these checksums were read as the rows with these hashes. It is safe to repeat. */
    recordChecksums(table: TableName, files: readonly { hash: string; checksum: string }[]): Promise<void>;
  };

  /** Merges the loads that are committed in this store, and the unbatched rows. It fails under the lock. */
  merge(table: StagedTable, request: MergeRequest): Promise<MergeOutcome>;

  /**
   * Commits and merges in one request, in a store where each request is slow. If it gives nothing, as after a refusal
   * or under the lock, the caller must call `ledger.commit` and `merge` separately. It gives a `FailedMerge` if the
   * loads are committed and their merge would only fail again.
   */
  commitAndMerge?(
    batch: Batch,
    loads: readonly Load[],
    request: MergeRequest & { readonly report: LoadRange },
  ): Promise<MergeOutcome | FailedMerge | undefined>;

  /** Gives this store's parts of the warehouse lock, in the order in which every process must take them. */
  lock(): Promise<LockPart[]>;

  /**
   * The lock's holder calls this so that no merge from that staging table which began earlier can commit. MySQL does
   * not need it, because there a change to a table waits for such a merge.
   */
  fence?(staging: TableRef): Promise<void>;

  /** Adds the rows whose keys are new and corrects the others, so that a reader sees all of that or none. */
  seed(dimension: GeneratedDimension, rows: () => Iterable<Row>): Promise<void>;

  /** Deletes the generated rows that have these keys. It is safe to repeat. */
  unseed(dimension: GeneratedDimension, key: Field, values: readonly Value[]): Promise<void>;

  /** Tables as a whole. A `name` is that of a table in the same dataset or database as `table`. */
  readonly tables: {
    /** Gives the tables that the model needs in this store alone. */
    layout(model: Model): Layout;
    /**
     * Reads this store's live tables for these layouts. If the store cannot be read, it throws, and never reports an
     * empty store.
     */
    inspect(layouts: readonly Layout[]): Promise<Partial<LiveLayout>>;
    /** Makes the table and its staging, where they are missing. */
    create(model: Model, table: Table): Promise<void>;
    /** Makes the safe changes to the table and its staging. */
    alter(model: Model, table: Table): Promise<void>;
    drop(table: Table, name: string): Promise<void>;
    /** Copies the table to `name`, and replaces any table of that name. */
    copy(table: Table, name: string): Promise<void>;
    /** Makes a row's line for `append`, without its line break. */
    encoder(table: Table): (row: Row) => string;
    /**
     * Writes straight into the table, with no staging. It writes all the lines or none, and only once for each load.
     */
    append(table: Table, load: Load, lines: Spool): Promise<void>;
  };

  readonly reads: {
    exists(table: Table, name: string): Promise<boolean>;
    count(table: Table, name: string): Promise<number>;
    /** Gives the number of the table's rows, in a store that knows it without a query. */
    storedRows?(table: Table): Promise<string | undefined>;
    /** Gives the row of `contentsQuery` for a table and its staging, or no row if this store has none of `tables`. */
    contents(tables: TableParts, deletedField?: string): Promise<Row[]>;
    /** Gives text that changes when the table is dropped and made again. */
    createdAt(table: Table): Promise<string | undefined>;
    rows(table: Table): RowSource;
    /**
     * Visits the members that have one of these ids, or all if `ids` is absent, each with `LIVE_COLUMN`. It may visit
     * other members too, and some twice.
     */
    lookUp(lookup: Lookup, ids: readonly (readonly Value[])[] | undefined, visit: (row: Row) => void): Promise<void>;
    /** Gives the model's checks that run in this store. */
    checks(model: Model): Assertion[];
  };
}

/** A store that decides the order of the loads for another. */
export interface Leader extends SqlStore {
  /** Gives the loads that this store merged after `load`, in their order, as a JSON array. */
  mergedAfter(table: StagedTable, load: string): Promise<string>;
}

/** A store that can merge in another's order. */
export interface Follower extends SqlStore {
  /** Gets ready to connect, while the leader is being waited for. It never fails. */
  warmUp(): Promise<void>;
  /** Gives the last load that this store has merged, or `NO_LOAD` if it has merged none. */
  lastMerged(table: StagedTable): Promise<string>;
  /**
   * Like `merge`, for the loads that the leader's `mergedAfter` gave. `isAll` says that the leader has no load left
   * waiting, so any other old rows in staging were abandoned and can be deleted.
   */
  follow(table: StagedTable, loads: string, isAll: boolean): Promise<void>;
}
