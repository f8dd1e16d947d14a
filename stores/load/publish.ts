/** One batch on its way through every store that has its table: staged in each, committed in one, and merged. */
import { InputError } from "../../model/errors.ts";
import type { Row } from "../../model/types.ts";
import type { Wording } from "../../rows/advice.ts";
import { type Load, UNDATED_SOURCE } from "../../model/staging.ts";
import { WATERMARK_PREFIX } from "../../sql/sync-watermark.ts";
import { whenUnlocked } from "../lock.ts";
import { followerAt, mergeAndReport, type MergeOptions, mergeTable, waitOptions } from "../merge.ts";
import { type TableStores, tableStoresOf, type SqlStores } from "../sql-stores.ts";
import type { Batch, MergeOutcome } from "../store.ts";
import { withRemedy } from "./as-of.ts";
import { StagedRows } from "./staging.ts";
import { assertNotOlder, makeWayFor } from "./watermark.ts";

export interface PublishOptions extends MergeOptions {
  /** Default: true. Otherwise the rows wait in staging. */
  readonly merge?: boolean;
  readonly wording?: Wording;
}

export class StagedBatch {
  readonly #stores: SqlStores;
  readonly #holders: TableStores;
  readonly #batch: Batch;
  readonly #isDated: boolean;
  readonly #stagers: readonly StagedRows[];
  /** By the loads that `begin` merged. */
  #written = 0;

  /** `isDated`: a snapshot's time was given, and is not merely the time of loading. */
  constructor(stores: SqlStores, batch: Batch, { isDated = true } = {}) {
    this.#isDated = isDated;
    this.#stores = stores;
    this.#holders = tableStoresOf(stores, batch.table);
    this.#batch = batch;
    this.#stagers = this.#holders.all.map((store) => new StagedRows(store, batch));
  }

  /** Waits for the lock, and refuses what can be refused before any row is read. `deletes`: every row is a delete. */
  async begin(options: PublishOptions & { readonly deletes?: boolean }): Promise<void> {
    const { leader, follower } = this.#holders;
    const { table, usesOpColumns, asOf } = this.#batch;
    await Promise.all([
      whenUnlocked(() => leader.ledger.begin(table, { usesOpColumns }), waitOptions(options)),
      follower?.warmUp(),
    ]);
    // A snapshot is judged, and a delete is found and dated, by the table's rows, so the loads before it must be there.
    const readsTable = asOf !== undefined || options.deletes === true;
    const merges = options.merge !== false;
    // The time of a snapshot that was given none can be overruled only once that is merged.
    const mayOverrule = asOf !== undefined && this.#isDated && !table.history;
    const waiting = readsTable && (merges || mayOverrule) ? await leader.ledger.waiting(table) : [];
    if (waiting.some(({ source }) => merges || source === UNDATED_SOURCE))
      this.#written = (await mergeTable(this.#stores, table, options)).written ?? 0;
    if (asOf !== undefined) await makeWayFor(this.#stores, table, { asOf, isGiven: this.#isDated }, options);
  }

  /** `firstLine` is the position of the first of these rows. */
  add(rows: readonly Row[], load: string, firstLine: number): void {
    for (const stager of this.#stagers) stager.add(rows, load, firstLine);
  }

  /** For rows that reached the leader's staging some other way. */
  addToFollower(rows: readonly Row[], load: string, firstLine: number): void {
    const { all, follower } = this.#holders;
    if (follower) this.#stagers[all.indexOf(follower)]?.add(rows, load, firstLine);
  }

  /** Returns when the rows of the loads `wanted` are in every store's staging, and those of the others in none. */
  async finish(all: readonly Load[], wanted: readonly Load[]): Promise<void> {
    const outcomes = await Promise.allSettled(this.#stagers.map((stager) => stager.finish()));
    const failure = outcomes.find((outcome) => outcome.status === "rejected");
    const kept = new Set(failure ? [] : wanted);
    await unstage(
      this.#stagers.filter((_, index) => outcomes[index]?.status === "fulfilled"),
      all.filter((load) => !kept.has(load)),
    );
    if (failure) throw failure.reason;
  }

  /** Refuses what the commit would refuse, and commits nothing. */
  validate(loads: readonly Load[], options: PublishOptions): Promise<void> {
    return this.#commit(loads, options, true);
  }

  /** Commits the loads and, unless told not to, merges. */
  async publish(given: readonly Load[], options: PublishOptions): Promise<MergeOutcome | undefined> {
    const isUndated = this.#batch.asOf !== undefined && !this.#isDated;
    // A snapshot's source means nothing, unless it is the watermark of a sync.
    const loads = given.map((load) =>
      isUndated && !load.source?.startsWith(WATERMARK_PREFIX) ? { ...load, source: UNDATED_SOURCE } : load,
    );
    if (options.merge === false) return void (await this.#commit(loads, options, false));
    const { leader } = this.#holders;
    const { table, asOf } = this.#batch;
    const report = { first: loads[0]?.id ?? "0", last: loads.at(-1)?.id ?? "0" };
    const request = { mode: "merge", report, followerAt: await followerAt(this.#holders, table) } as const;
    const merged = await leader.commitAndMerge?.(this.#batch, loads, request);
    if (!merged) await this.#commit(loads, options, false);
    const outcome = await mergeAndReport(this.#stores, table, report, options, merged);
    // A newer snapshot was committed first, and the merge has dropped this one.
    if (asOf !== undefined && outcome.tally?.older === loads[0]?.rows) await assertNotOlder(leader, table, asOf);
    return outcome.written === undefined ? outcome : { ...outcome, written: outcome.written + this.#written };
  }

  /** Gives up whatever is not finished, and frees the disk. */
  async close(): Promise<void> {
    await Promise.all(this.#stagers.map((stager) => stager.close()));
  }

  async #commit(loads: readonly Load[], options: PublishOptions, validateOnly: boolean): Promise<void> {
    try {
      const { ledger } = this.#holders.leader;
      await whenUnlocked(() => ledger.commit(this.#batch, loads, { validateOnly }), waitOptions(options));
    } catch (error) {
      // After any other failure, the commit may have taken effect.
      if (error instanceof InputError) await unstage(this.#stagers, loads);
      throw withRemedy(error, options.wording);
    }
  }
}

/** This only tidies: rows that are not committed are never merged. */
async function unstage(stagers: readonly StagedRows[], loads: readonly Load[]): Promise<void> {
  if (loads.length > 0) await Promise.allSettled(stagers.map((stager) => stager.remove(loads.map(({ id }) => id))));
}
