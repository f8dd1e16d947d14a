/**
 * Judges the time of an export by what its table already has. A table's watermark is the time of its newest snapshot,
 * and an older snapshot is refused. So one time in the future would shut out every export until then.
 */
import { InputError } from "../../model/errors.ts";
import { UNDATED_SOURCE } from "../../model/staging.ts";
import type { Model, StagedTable } from "../../model/types.ts";
import { MOST_DAYS_AHEAD, tooFarAhead, tooOld } from "../../sql/snapshot.ts";
import { type MergeOptions, mergeTable } from "../merge.ts";
import { tableStoresOf, type SqlStores } from "../sql-stores.ts";
import type { MergedSnapshot, SqlStore } from "../store.ts";
import { refusal } from "./as-of.ts";
import { type ExportTime, exportTimeOf, type KnownTimes } from "./export-time.ts";

const isFarAhead = (time: string): boolean => Date.parse(time) > Date.now() + MOST_DAYS_AHEAD * 86_400_000;

/** Compares two checked TIMESTAMPs. The Z is cut off, so that a time with no fraction sorts before one that has one. */
const isBefore = (one: string, other: string): boolean => one.slice(0, -1) < other.slice(0, -1);

const toSecond = (time: string): string => time.replace(/\.\d+/, "");

/** Decides as of when an export is, and refuses a time that these tables, which it will date, must not be given. */
export async function dateExport(
  stores: SqlStores,
  tables: readonly StagedTable[],
  known: KnownTimes,
  { model, onNotice }: Pick<MergeOptions, "onNotice"> & { readonly model?: Model },
): Promise<ExportTime> {
  const time = exportTimeOf(known, model);
  await assertNotAhead(stores, tables, time.asOf, onNotice);
  return time;
}

/** Refuses a time that is far in the future, unless each of these tables is dated in the future and so needs such a time. */
async function assertNotAhead(
  stores: SqlStores,
  tables: readonly StagedTable[],
  asOf: string,
  onNotice?: (message: string) => void,
): Promise<void> {
  if (!isFarAhead(asOf)) return;
  const dates = await Promise.all(tables.map((table) => futureDateOf(tableStoresOf(stores, table).leader, table)));
  if (dates.length === 0 || dates.includes(undefined))
    throw new InputError(["The export is refused, so nothing was loaded: ", ...tooFarAhead(toSecond(asOf))].join(""));
  for (const [index, { table }] of tables.entries()) {
    onNotice?.(
      `${table} is already dated ${toSecond(dates[index] ?? "")}, so this export may be as of ${toSecond(asOf)}. ` +
        "A change that gets this date shows in no view of an earlier time.",
    );
  }
}

/**
 * Gives the time in the future that a table is already dated with, if there is one. A version that is only a little ahead
 * does not count, because it is probably a local time, or comes from another machine's clock.
 */
async function futureDateOf(leader: SqlStore, table: StagedTable): Promise<string | undefined> {
  const last = await leader.ledger.lastSnapshot(table);
  if (last !== undefined && Date.parse(last) > Date.now()) return last;
  const newest = table.snapshot ? undefined : await newestVersion(leader, table);
  return newest !== undefined && isFarAhead(newest) ? newest : undefined;
}

/** Refuses a snapshot that is older than the table's last. */
export async function assertNotOlder({ ledger }: SqlStore, table: StagedTable, asOf: string): Promise<void> {
  const last = await ledger.lastSnapshot(table);
  if (last !== undefined && isBefore(asOf, last)) throw refusal(table, ...tooOld(asOf, last));
}

/**
 * Gives the snapshots that are dated after this one, and refuses it unless all their times may be overruled. A time may
 * be overruled if it is far in the future, or if nobody gave it and this snapshot's is given. A history's versions
 * cannot be dated again, so there a time stands once a version may have it.
 */
export async function overruledBy(
  leader: SqlStore,
  table: StagedTable,
  { asOf, isGiven }: ExportTime,
): Promise<MergedSnapshot[]> {
  const last = await leader.ledger.lastSnapshot(table);
  if (last === undefined || !isBefore(asOf, last)) return [];
  const later = await leader.watermark.snapshotsAfter(table, asOf);
  const yields = (other: MergedSnapshot): boolean =>
    !isFarAhead(asOf) && (isFarAhead(other.asOf) || (isGiven && !table.history && other.source === UNDATED_SOURCE));
  const standing = later.findLast((other) => !yields(other));
  if (standing) throw refusal(table, ...tooOld(asOf, standing.asOf));
  const newest = table.history ? await newestVersion(leader, table) : undefined;
  if (newest === undefined || later.every((other) => isBefore(newest, other.asOf))) return later;
  throw refusal(
    table,
    ...tooOld(asOf, last),
    "\nThat time is in the future, and the table's history has versions from then, so only a later time can follow it.",
  );
}

/** Lowers the watermark in every store, so that each takes this snapshot. It refuses one that `overruledBy` refuses. */
export async function makeWayFor(
  stores: SqlStores,
  table: StagedTable,
  time: ExportTime,
  options: MergeOptions,
): Promise<void> {
  const { leader, follower } = tableStoresOf(stores, table);
  const overruled = await overruledBy(leader, table, time);
  const last = overruled.at(-1);
  if (!last) return;
  // A follower that is behind would record the overruled times after it had forgotten them, so it catches up first.
  if (follower) await mergeTable(stores, table, options);
  const loads = overruled.map(({ id }) => id);
  // The leader forgets last, so that after a kill the next attempt finds these snapshots again.
  for (const store of follower ? [follower, leader] : [leader]) await store.watermark.forget(table, loads);
  const was = isFarAhead(last.asOf)
    ? `is dated ${toSecond(last.asOf)}, which is in the future`
    : `had no time of export, and was loaded at ${toSecond(last.asOf)}`;
  options.onNotice?.(
    `The last snapshot of ${table.table} ${was}. This one, as of ${toSecond(time.asOf)}, is taken as the newer.`,
  );
}

/** Gives the table's newest version as a TIMESTAMP, if its versions are times. */
async function newestVersion({ watermark }: SqlStore, table: StagedTable): Promise<string | undefined> {
  const field = table.fields.find(({ name }) => name === table.versionField);
  const isTime = field && ["TIMESTAMP", "DATETIME", "DATE"].includes(field.type);
  return isTime ? watermark.newestVersion(table, field.name) : undefined;
}
