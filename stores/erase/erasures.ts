import { isIn } from "../../model/traits.ts";
import type { StagedTable } from "../../model/types.ts";
import type { Erasure } from "../erasure.ts";
import { SQL_STORE_NAMES, type SqlStores } from "../sql-stores.ts";

/** Gives the erasure of each store that has the table, starting with the store that leads its commits. */
export const erasuresOf = (stores: SqlStores, table: StagedTable): Erasure[] =>
  SQL_STORE_NAMES.flatMap((name) => (isIn(name, table) && stores[name]?.erasure) || []);
