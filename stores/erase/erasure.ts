/**
 * What `erase` asks of a SQL store. `erase` holds the warehouse lock while it writes, and each method is safe to
 * repeat.
 */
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
  /** Creates the ledger if it is missing, and throws if the table must not be written to now. */
  prepare(table: StagedTable): Promise<void>;
  /** Stops every merge that is under way, and every load that began before `at`, from committing. */
  begin(table: StagedTable, at: string): Promise<void>;
  /** Gives the keys of the matching rows in the table and its staging. A key may be given twice. */
  keysOf(table: StagedTable, match: Match): Promise<Row[]>;
  /** Counts the matching rows of the final table. */
  count(table: StagedTable, match: Match): Promise<number>;
  /** Deletes the matching rows from the table and its staging, in one transaction. */
  erase(table: StagedTable, match: Match): Promise<void>;
  /**
   * Lists this store's copies, such as backups. `names` has every name that the table and its staging have ever had.
   */
  copies(table: StagedTable, names: readonly string[]): Promise<Copy[]>;
}

/** Gives the erasure of each store that has the table, starting with the store that leads its commits. */
export const erasuresOf = (stores: SqlStores, table: StagedTable): Erasure[] =>
  SQL_STORE_NAMES.flatMap((name) => (isIn(name, table) && stores[name]?.erasure) || []);

/** If `name` is the name of a backup table, gives the id of the migration that made it. */
export const backupIdOf = (name: string): string | undefined =>
  new RegExp(`^${BACKUP_PREFIX}(\\d+_\\d+)_`).exec(name)?.[1];
