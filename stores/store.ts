/**
 * What a SQL store can do. Each group is a file of that name in `bigquery/` and in `mysql/`. No method waits for the
 * warehouse lock: those that must not run under it fail, and their callers wait with `whenUnlocked`.
 */
import { RefusedError } from "../model/errors.ts";
import type { Check, Field, GeneratedDimension, Model, Row, StagedTable, Table, Value } from "../model/types.ts";
import type { LiveLayout, Layout } from "../plan/layout.ts";
import type { TableSet } from "../plan/migration.ts";
import type { TableRef } from "../sql/bigquery/quote.ts";
import type { Assertion } from "../sql/checks.ts";
import type { Lookup } from "../sql/lookup.ts";
import type { Load, LoadRange, MergeMode } from "../model/staging.ts";
import type { Spool } from "./spool.ts";

export type TableName = Pick<Table, "kind" | "table">;

/** The loads that one call stages and commits together. */
export interface Batch {
  readonly table: StagedTable;
  /** When it began. */
  readonly stagedAt: string;
  /** Whether it may have deletes or placeholders, or is a snapshot. */
  readonly usesOpColumns?: boolean;
  /** Makes it a snapshot, taken then. */
  readonly asOf?: string;
  /** Lets a snapshot delete most of the table. */
  readonly allowDelete?: boolean;
}

/** A table's rows, in any order. It may be read twice, and calls `restart` if it has to begin again. */
export type RowSource = (visit: (row: Row) => void, restart: () => void) => Promise<void>;

/** One part of the warehouse lock. */
export interface LockPart {
  /** Gives nothing once it is taken, and otherwise says who has it. */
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

/** A load into a table with no key, with what it can be known by again. */
export interface NamedLoad extends Required<Pick<Load, "source" | "hash" | "rows">> {
  readonly checksum?: string;
}

/** What became of a load's rows. Each is counted once. */
export interface Tally {
  /** Their keys were new, or the table has no key. */
  readonly added: number;
  /** They took the place of a row of the table. */
  readonly replaced: number;
  /** They lost to the row that the table now has for their key, even if its history keeps them. */
  readonly older: number;
  /** Rows of the table that it deleted. */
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
  /** Absent if the loads were merged by a script that does not count. */
  readonly tally?: Tally;
  /** What `mergedAfter` would give for `followerAt`. */
  readonly loads?: string;
  /** In words, some ids that now have several keys. */
  readonly sharedIds?: string;
}

/** The loads are committed, and their merge failed with this error. */
export interface FailedMerge {
  readonly failure: unknown;
}

/** From a row that has a cell for each of `OUTCOMES`. */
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

/** From the rows of a `waitingLoadsQuery`. */
export const waitingLoadsOf = (rows: readonly Row[]): WaitingLoad[] =>
  rows.map((row) => ({
    id: String(row.load_id),
    rows: Number(row.row_count),
    source: row.source?.toString(),
    stagedAt: String(row.staged_at),
  }));

export interface SqlStore {
  readonly name: Check["store"];
  /** What messages call it. */
  readonly title: string;
  /** One statement that is safe to repeat. */
  query(sql: string): Promise<Row[]>;
  close(): Promise<void>;

  /** How rows reach a staging table. No merge sees them until they are committed. */
  readonly staging: {
    /** Makes the lines that `write` takes. `firstLine` is the position of the first of the rows. */
    encoder(batch: Batch): (rows: readonly Row[], load: string, firstLine: number) => string;
    /** All or none, and once. It is called while the spool is still being filled and `loads` still grows. */
    write(batch: Batch, lines: Spool, loads: ReadonlySet<string>): Promise<void>;
    /** Takes out the rows of loads that will never be committed. */
    remove(batch: Batch, loads: readonly string[]): Promise<void>;
  };

  /** Which loads count. Each of these is safe to repeat. */
  readonly ledger: {
    /** Makes the ledger. It fails under the lock, and refuses a table that must take no rows now. */
    begin(table: Table, needs?: Pick<Batch, "usesOpColumns">): Promise<void>;
    /**
     * Declares the loads whole in every store. Only the leading store is asked. It fails under the lock,
     * and with an `InputError` if it refuses them.
     */
    commit(batch: Batch, loads: readonly Load[], options?: { readonly validateOnly?: boolean }): Promise<void>;
    /** When the newest snapshot that was merged had been taken. */
    lastSnapshot(table: TableName): Promise<string | undefined>;
    /** The source of the last committed load, among those whose source starts with `prefix`. */
    latestSource(table: TableName, prefix: string): Promise<string | undefined>;
    /** Makes `latestSource` pass over the loads so far. */
    forgetSources(table: TableName, prefix: string): Promise<void>;
    /** In the order in which they will be merged. */
    waiting(table: StagedTable): Promise<WaitingLoad[]>;
    /** Undoes a waiting load's commit, and takes its rows out of this store's staging. It fails under the lock. */
    discard(table: StagedTable, load: string): Promise<void>;
    rename(table: TableName, to: string): Promise<void>;
    forget(table: TableName): Promise<void>;
  };

  /** The times of a table's snapshots and versions, by which the time of an export is judged. */
  readonly watermark: {
    /** The merged snapshots that were taken after `time`, oldest first. */
    snapshotsAfter(table: TableName, time: string): Promise<MergedSnapshot[]>;
    /** Makes `lastSnapshot` pass over these loads. It is safe to repeat. */
    forget(table: TableName, loads: readonly string[]): Promise<void>;
    /** The greatest time in `versionField`, as a TIMESTAMP, among the rows, their history and the tombstones. */
    newestVersion(table: StagedTable, versionField: string): Promise<string | undefined>;
  };

  /** What a table with no key has loaded. Only a store that has such tables offers it. */
  readonly sources?: {
    /**
     * The committed loads that have the source, the checksum or the number of rows of one of these, newest first; and those
     * of their sources that the table's pipeline has read.
     */
    like(table: TableName, loads: readonly NamedLoad[]): Promise<{ loads: NamedLoad[]; filesOfPipeline: string[] }>;
    /** Remembers that files with these checksums were read as the rows with these hashes. It is safe to repeat. */
    recordChecksums(table: TableName, files: readonly { hash: string; checksum: string }[]): Promise<void>;
  };

  /** Merges the loads that are committed in this store, and the rows of no load. It fails under the lock. */
  merge(table: StagedTable, request: MergeRequest): Promise<MergeOutcome>;

  /**
   * Both in one request, where requests are dear. It gives nothing if each must now be asked for alone, as after a refusal
   * or under the lock. A merge that would only fail again is given as failed.
   */
  commitAndMerge?(
    batch: Batch,
    loads: readonly Load[],
    request: MergeRequest & { readonly report: LoadRange },
  ): Promise<MergeOutcome | FailedMerge | undefined>;

  /** In the order in which everyone takes them. */
  lock(): Promise<LockPart[]>;

  /**
   * For the lock's holder: after this, no merge from that staging table which began earlier can commit. MySQL needs
   * none, since there a change to a table waits for such a merge.
   */
  fence?(staging: TableRef): Promise<void>;

  /** Adds the rows whose keys are new and corrects the others, so that a reader sees all of that or none. */
  seed(dimension: GeneratedDimension, rows: () => Iterable<Row>): Promise<void>;

  /** Deletes the generated rows that have these keys. It is safe to repeat. */
  unseed(dimension: GeneratedDimension, key: Field, values: readonly Value[]): Promise<void>;

  /** Tables as a whole. A `name` is that of a table in the same dataset or database as `table`. */
  readonly tables: {
    /** What the model asks of this store alone. */
    layout(model: Model): Layout;
    /** This store's live tables, for these layouts. If it cannot be read, that is an error, never an empty store. */
    inspect(layouts: readonly Layout[]): Promise<Partial<LiveLayout>>;
    /** The table and its staging, where they are missing. */
    create(model: Model, table: Table): Promise<void>;
    /** Makes the safe changes to both. */
    alter(model: Model, table: Table): Promise<void>;
    drop(table: Table, name: string): Promise<void>;
    /** Replaces what has that name. */
    copy(table: Table, name: string): Promise<void>;
    /** Makes a row's line for `append`, without its line break. */
    encoder(table: Table): (row: Row) => string;
    /** Straight into the table: all or none, and once for each load. */
    append(table: Table, load: Load, lines: Spool): Promise<void>;
  };

  readonly reads: {
    exists(table: Table, name: string): Promise<boolean>;
    count(table: Table, name: string): Promise<number>;
    /** The number of its rows, from a store that knows it without a query. */
    storedRows?(table: Table): Promise<string | undefined>;
    /** The row of `contentsQuery` for a table and its staging, if this store has any of `tables`. */
    contents(tables: TableSet, deletedField?: string): Promise<Row[]>;
    /** Text that changes when the table is made anew. */
    createdAt(table: Table): Promise<string | undefined>;
    rows(table: Table): RowSource;
    /** Visits at least the members that have one of these ids, or all, each with `LIVE_COLUMN`. Some may come twice. */
    lookUp(lookup: Lookup, ids: readonly (readonly Value[])[] | undefined, visit: (row: Row) => void): Promise<void>;
    /** The model's checks that run in this store. */
    checks(model: Model): Assertion[];
  };
}

/** A store that can give loads their order for another. */
export interface Leader extends SqlStore {
  /** As a JSON array, the loads that it merged after this one, in their order. */
  mergedAfter(table: StagedTable, load: string): Promise<string>;
}

/** A store that can merge in another's order. */
export interface Follower extends SqlStore {
  /** Gets ready to connect, while the leader is being waited for. It never fails. */
  warmUp(): Promise<void>;
  /** `NO_LOAD` if it has merged none. */
  lastMerged(table: StagedTable): Promise<string>;
  /** Like `merge`, for the loads that `mergedAfter` gave. `isAll`: the leader has none left, so old rows are abandoned. */
  follow(table: StagedTable, loads: string, isAll: boolean): Promise<void>;
}
