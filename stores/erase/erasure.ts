/** What `erase` asks of a SQL store. It holds the warehouse lock, and each of these is safe to repeat. */
import { isIn } from "../../model/traits.ts";
import type { Row, StagedTable } from "../../model/types.ts";
import type { Match } from "../../sql/erase.ts";
import { BACKUP_PREFIX } from "../../sql/names.ts";
import { SQL_STORE_NAMES, type SqlStores } from "../sql-stores.ts";

/** Somewhere that may still hold an erased value. */
export interface Copy {
  readonly place: string;
  /** A time in ISO form, or what has to happen first, in words. */
  readonly until: string;
}

export interface Erasure {
  /** Makes the ledger, and refuses a table that must not be written to now. */
  prepare(table: StagedTable): Promise<void>;
  /** After this, no merge that is under way commits, and no load that began before `at`. */
  begin(table: StagedTable, at: string): Promise<void>;
  /** Of the matching rows of the table and its staging. Some may come twice. */
  keysOf(table: StagedTable, match: Match): Promise<Row[]>;
  /** The matching rows of the table. */
  count(table: StagedTable, match: Match): Promise<number>;
  /** From the table and its staging, in one transaction. */
  erase(table: StagedTable, match: Match): Promise<void>;
  /** `names` are all that the table and its staging have had. */
  copies(table: StagedTable, names: readonly string[]): Promise<Copy[]>;
}

/** Of the stores that have the table, the leader's first. */
export const erasuresOf = (stores: SqlStores, table: StagedTable): Erasure[] =>
  SQL_STORE_NAMES.flatMap((name) => (isIn(name, table) && stores[name]?.erasure) || []);

/** If the table is a snapshot, the id of the migration that took it. */
export const backupIdOf = (name: string): string | undefined =>
  new RegExp(`^${BACKUP_PREFIX}(\\d+_\\d+)_`).exec(name)?.[1];
