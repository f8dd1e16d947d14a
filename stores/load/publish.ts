/** One batch on its way through every store that has its table: staged in each, committed in one, and merged. */
import { commitPlan } from "../../model/commit-plan.ts";
import { type Load, type LoadRange, UNDATED_SOURCE } from "../../model/staging.ts";
import type { Row } from "../../model/types.ts";
import type { Wording } from "../../rows/advice.ts";
import { type PendingLoad, runCommitPlan } from "../commit.ts";
import { whenUnlocked } from "../lock.ts";
import { followerAt, mergeAndReport, type MergeOptions, mergeTable, NOTHING_MERGED, waitOptions } from "../merge.ts";
import { type SqlStores, type TableStores, tableStoresOf } from "../sql-stores.ts";
import type { Batch, FailedMerge, MergeOutcome } from "../store.ts";
import { withRemedy } from "./as-of.ts";
import { emptySnapshot, type ExportTime, sourceOfSnapshot } from "./export-time.ts";
import { StagedRows } from "./staging.ts";
import { assertNotOlder, makeWayFor } from "./watermark.ts";

export interface PublishOptions extends MergeOptions {
  /** Default: true. Otherwise the rows wait in staging. */
  readonly merge?: boolean;
  readonly wording?: Wording;
}

/** The steps that depend on where the rows came from. The batch's plan has the last two only if they are given. */
export type SourceSteps = Pick<
  PendingLoad,
  "hasInferredMembers" | "refuseEmpty" | "addInferredMembers" | "withdraw" | "copyToMySql" | "replacePartition"
>;

export class StagedBatch {
  readonly #stores: SqlStores;
  readonly #tableStores: TableStores;
  readonly #batch: Batch;
  readonly #snapshotTime: ExportTime | undefined;
  readonly #stagers: readonly StagedRows[];
  /** How many rows were written by the earlier loads that `begin` merged. */
  #writtenBefore = 0;

  /** Giving `snapshotTime` makes the batch a snapshot. */
  constructor(stores: SqlStores, batch: Omit<Batch, "asOf">, snapshotTime?: ExportTime) {
    this.#stores = stores;
    this.#tableStores = tableStoresOf(stores, batch.table);
    this.#batch = { ...batch, asOf: snapshotTime?.asOf };
    this.#snapshotTime = snapshotTime;
    this.#stagers = this.#tableStores.all.map((store) => new StagedRows(store, this.#batch));
  }

  /** Waits for the lock, and refuses what can be refused before any row is read. With `deletes`, every row is a delete. */
  async begin(options: PublishOptions & { readonly deletes?: boolean }): Promise<void> {
    const { leader, follower } = this.#tableStores;
    const { table, usesOpColumns } = this.#batch;
    const snapshotTime = this.#snapshotTime;
    await Promise.all([
      whenUnlocked(() => leader.ledger.begin(table, { usesOpColumns }), waitOptions(options)),
      follower?.warmUp(),
    ]);
    // A snapshot is judged by the table's rows, and a delete is found and dated by them, so earlier loads are merged first.
    const readsTable = snapshotTime !== undefined || options.deletes === true;
    const merges = options.merge !== false;
    // A snapshot that was given its time may overrule one that was given none, but only once that one is merged.
    const mayOverrule = snapshotTime?.isGiven === true && !table.history;
    const waiting = readsTable && (merges || mayOverrule) ? await leader.ledger.waiting(table) : [];
    if (waiting.some(({ source }) => merges || source === UNDATED_SOURCE))
      this.#writtenBefore = (await mergeTable(this.#stores, table, options)).written ?? 0;
    if (snapshotTime) await makeWayFor(this.#stores, table, snapshotTime, options);
  }

  /** `firstLine` is the position of the first of these rows. */
  add(rows: readonly Row[], load: string, firstLine: number): void {
    for (const stager of this.#stagers) stager.add(rows, load, firstLine);
  }

  /** Like `add`, for rows that have reached the leader's staging some other way. */
  addToFollower(rows: readonly Row[], load: string, firstLine: number): void {
    const { all, follower } = this.#tableStores;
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

  /** Takes the loads through the commit protocol, and gives the outcome of their merge, if there is one. */
  async publish(
    given: readonly Load[],
    options: PublishOptions,
    steps: SourceSteps = {},
  ): Promise<MergeOutcome | undefined> {
    const snapshotTime = this.#snapshotTime;
    const loads = snapshotTime
      ? given.map((load) => ({ ...load, source: sourceOfSnapshot(snapshotTime, load.source) }))
      : given;
    const hasRows = loads.some(({ rows }) => rows > 0);
    const merges = options.merge !== false;
    const plan = commitPlan({
      ending: steps.replacePartition ? "replacePartition" : merges ? "merge" : "commit",
      isSnapshot: snapshotTime !== undefined,
      needsCopy: steps.copyToMySql !== undefined && this.#tableStores.follower !== undefined,
    });
    let leadersMerge: MergeOutcome | FailedMerge | undefined;
    let outcome: MergeOutcome | undefined;
    await runCommitPlan(plan, {
      hasRows,
      refuseEmpty: () => Promise.reject(emptySnapshot(this.#batch.table)),
      validate: () => this.#commit(loads, options, { validateOnly: true }),
      ...steps,
      commit: async () => {
        if (merges) leadersMerge = await this.#commitAndMerge(loads);
        if (!leadersMerge) await this.#commit(loads, options);
      },
      merge: async () => {
        outcome = hasRows
          ? await this.#finishMerge(loads, options, leadersMerge)
          : { ...(await mergeTable(this.#stores, this.#batch.table, options)), tally: NOTHING_MERGED };
      },
      // A partition's own `withdraw` clears its rows, with those that failed runs have left.
      withdraw: () =>
        Promise.all([steps.replacePartition ? undefined : unstage(this.#stagers, loads), steps.withdraw?.()]),
    });
    return outcome;
  }

  /** Gives up whatever is not finished, and frees the disk. */
  async close(): Promise<void> {
    await Promise.all(this.#stagers.map((stager) => stager.close()));
  }

  async #commit(loads: readonly Load[], options: PublishOptions, { validateOnly = false } = {}): Promise<void> {
    const { ledger } = this.#tableStores.leader;
    try {
      await whenUnlocked(() => ledger.commit(this.#batch, loads, { validateOnly }), waitOptions(options));
    } catch (error) {
      throw withRemedy(error, options.wording);
    }
  }

  /** Saves a request, where the leader can commit and merge in one. It gives nothing if the commit must be asked for alone. */
  async #commitAndMerge(loads: readonly Load[]): Promise<MergeOutcome | FailedMerge | undefined> {
    const lastOfFollower = await followerAt(this.#tableStores, this.#batch.table);
    const request = { mode: "merge", report: rangeOf(loads), followerAt: lastOfFollower } as const;
    return this.#tableStores.leader.commitAndMerge?.(this.#batch, loads, request);
  }

  async #finishMerge(
    loads: readonly Load[],
    options: PublishOptions,
    leadersMerge: MergeOutcome | FailedMerge | undefined,
  ): Promise<MergeOutcome> {
    const { table, asOf } = this.#batch;
    const outcome = await mergeAndReport(this.#stores, table, rangeOf(loads), options, leadersMerge);
    // If every row has lost, a newer snapshot may have been committed first, and the merge has then dropped this one.
    if (asOf !== undefined && outcome.tally?.older === loads[0]?.rows)
      await assertNotOlder(this.#tableStores.leader, table, asOf);
    return outcome.written === undefined ? outcome : { ...outcome, written: outcome.written + this.#writtenBefore };
  }
}

const rangeOf = (loads: readonly Load[]): LoadRange => ({ first: loads[0]?.id ?? "0", last: loads.at(-1)?.id ?? "0" });

/** A failure here is passed over, because rows that are not committed are never merged. */
async function unstage(stagers: readonly StagedRows[], loads: readonly Load[]): Promise<void> {
  if (loads.length > 0) await Promise.allSettled(stagers.map((stager) => stager.remove(loads.map(({ id }) => id))));
}
