/** Reads the members that a load's look-ups want from the store that leads their table. */
import { addMember, type FindMembers, idText, type Member, MOST_REMEMBERED } from "../../rows/keys/finder.ts";
import { LIVE_COLUMN, type Lookup } from "../../sql/lookup.ts";
import { type SqlStores, tableStoresOf } from "../sql-stores.ts";

/** So many rows in the first fetch mean that more will follow. */
const LARGE_FETCH = 10_000;

export function membersInStore(stores: SqlStores, lookup: Lookup): FindMembers {
  const { table, found, by } = lookup;
  let hasFetched = false;
  let isSmall: boolean | undefined;
  return async (ids, rowCount) => {
    const { reads } = tableStoresOf(stores, table).leader;
    // Each query is billed for whole columns, so a large load reads a small table once.
    if (hasFetched || rowCount >= LARGE_FETCH)
      isSmall ??=
        Number((await reads.storedRows?.(table)) ?? (await reads.count(table, table.table))) <= MOST_REMEMBERED;
    hasFetched = true;
    const members = new Map<string, Member[]>();
    await reads.lookUp(lookup, isSmall ? undefined : [...ids.values()], (row) => {
      const text = idText(by.map(({ name }) => row[name] ?? null));
      addMember(members, text, { value: row[found.name] ?? null, isLive: Number(row[LIVE_COLUMN]) === 1 });
    });
    return { members, isWhole: isSmall };
  };
}
