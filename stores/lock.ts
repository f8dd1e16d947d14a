/** The warehouse lock. `migrate` or `erase` holds it alone, and loads and merges wait until it is free. */
import { setTimeout as sleep } from "node:timers/promises";
import { ServiceError } from "../model/errors.ts";
import type { TableRef } from "../sql/bigquery/quote.ts";
import { hasErrorCode } from "../sql/error-codes.ts";
import { LEASE_SECONDS } from "../model/staging.ts";
import { type SqlStores, storesIn } from "./sql-stores.ts";
import type { LockPart } from "./store.ts";

export interface WaitOptions {
  /** How long to wait for the lock before failing. Default: 600. */
  readonly waitSeconds?: number;
  /** Called once, if there is a wait. */
  readonly onWait?: (message: string) => void;
}

export interface WarehouseLock {
  /** Throws if the lock was lost, as after a long break in the network. */
  assertHeld(): void;
  /** After this, no BigQuery merge from this staging table that began before the lock was taken can commit. */
  fence(staging: TableRef): Promise<void>;
}

const DEFAULT_WAIT_SECONDS = 600;
const LONGEST_PAUSE_MS = 10_000;

export async function withWarehouseLock<T>(
  stores: SqlStores,
  work: (lock: WarehouseLock) => Promise<T>,
  options: WaitOptions = {},
): Promise<T> {
  const parts: LockPart[] = [];
  try {
    // Every process takes the parts in this order, so that no two can deadlock.
    for (const store of storesIn(stores)) {
      for (const part of await store.lock()) {
        parts.push(part);
        await waitWhileHeld(() => part.tryToTake(), options);
      }
    }
    return await work({
      assertHeld() {
        if (parts.every((part) => part.isHeld)) return;
        throw new ServiceError("The warehouse lock was lost, so the work stopped. Run the command again to finish it.");
      },
      async fence(staging) {
        for (const store of storesIn(stores)) await store.fence?.(staging);
      },
    });
  } finally {
    for (const part of parts.reverse()) await part.release();
  }
}

/** Runs `work`, and starts it again for as long as one of its statements fails because the lock is held. */
export async function whenUnlocked<T>(work: () => Promise<T>, options: WaitOptions): Promise<T> {
  let result: T | undefined;
  await waitWhileHeld(async () => {
    try {
      result = await work();
      return undefined;
    } catch (error) {
      if (hasErrorCode(error, "LOCKED")) return "starform migrate or erase";
      throw error;
    }
  }, options);
  return result as T;
}

/** Repeats `attempt`, which names the lock's holder or gives nothing once it has succeeded. */
async function waitWhileHeld(
  attempt: () => Promise<string | undefined>,
  { waitSeconds = DEFAULT_WAIT_SECONDS, onWait }: WaitOptions,
): Promise<void> {
  const deadline = Date.now() + waitSeconds * 1000;
  for (let round = 0; ; round++) {
    const holder = await attempt();
    if (holder === undefined) return;
    if (Date.now() >= deadline) {
      throw new ServiceError(
        `The warehouse lock is still held by ${holder} after ${waitSeconds} seconds. Try again when it has finished. ` +
          `If it was killed, its lock lapses within ${LEASE_SECONDS} seconds.`,
      );
    }
    if (round === 0) onWait?.(`Waiting up to ${waitSeconds} seconds for the warehouse lock, which ${holder} holds.`);
    await sleep(Math.max(0, Math.min(250 * 1.5 ** round, LONGEST_PAUSE_MS, deadline - Date.now())));
  }
}
