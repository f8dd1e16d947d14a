/** Lists the places that `erase` cannot reach, and that may still hold an erased row. */
import { isDimension, isStaged } from "../../model/traits.ts";
import type { Model, StagedTable } from "../../model/types.ts";
import { downstreamOf, upstreamOf } from "../../model/upstream.ts";
import { stagingName } from "../../sql/names.ts";
import type { Copy } from "../erasure.ts";
import type { SqlStores } from "../sql-stores.ts";
import { erasuresOf } from "./erasures.ts";

const DAY_MS = 86_400_000;
/** This is Pub/Sub's default retention. A stream's subscription retains even the messages that were acknowledged. */
const RETAINED_MESSAGE_DAYS = 7;

/**
 * How long the pipelines' bucket keeps files. They should equal the settings of the same names in the stack's
 * `dataflow`.
 */
export interface BucketDays {
  /** Default: 30. */
  readonly rejectDays?: number;
  /** Default: 7. */
  readonly temporaryDays?: number;
}

export async function copiesOf(
  stores: SqlStores,
  model: Model,
  table: StagedTable,
  { rejectDays = 30, temporaryDays = 7, hasDatastore }: BucketDays & { readonly hasDatastore: boolean },
): Promise<Copy[]> {
  const after = (days: number): string => new Date(Date.now() + days * DAY_MS).toISOString();
  const names = [table.table, ...table.renamedFrom].flatMap((name) => [name, stagingName(name)]);
  const copies: Copy[] = [];
  for (const erasure of erasuresOf(stores, table)) copies.push(...(await erasure.copies(table, names)));
  if (hasDatastore) {
    copies.push({
      place: "Datastore's earlier versions",
      until: "an hour has passed, or 7 days with point-in-time recovery",
    });
    const children = model.dimensions.filter(({ ancestor }) => isDimension(table) && ancestor?.kind === table.name);
    for (const { name } of children)
      copies.push({
        place: `The keys of the ${name} entities below one, which have its id`,
        until: "you delete those",
      });
  }
  if (table.source && table.source.kind !== "sql") {
    copies.push(
      { place: `Dead letters, under rejects/${table.table}/ in the pipelines' bucket`, until: after(rejectDays) },
      { place: "Temporary files, under temp/ in that bucket", until: after(temporaryDays) },
    );
  }
  if (table.source?.kind === "topic")
    copies.push({ place: "The messages that its Pub/Sub subscription retains", until: after(RETAINED_MESSAGE_DAYS) });
  for (const other of upstreamOf(model, table).filter(isStaged))
    copies.push({ place: `${other.table}, from which ${table.table} is made again`, until: "you erase there too" });
  for (const other of downstreamOf(model, table))
    copies.push({ place: `${other.table}, which is made from ${table.table}`, until: "you erase there too" });
  return [...copies, { place: "Your exports, and any file of rejected rows", until: "you delete them" }];
}
