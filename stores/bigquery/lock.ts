import { createHash, randomUUID } from "node:crypto";
import { existsSync, readlinkSync } from "node:fs";
import { hostname, networkInterfaces } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import { script } from "../../sql/bigquery/ledger.ts";
import { createLock, fence, holderQuery, releaseLock, renewLock, takeLock } from "../../sql/bigquery/lock.ts";
import type { TableRef } from "../../sql/bigquery/quote.ts";
import { LEASE_SECONDS, SEQUENCE_COLUMN } from "../../model/staging.ts";
import { distinctDatasets } from "../../sql/names.ts";
import type { LockPart } from "../store.ts";
import type { BigQueryClient } from "./client.ts";
import { runScript } from "./scripts.ts";
import type { BigQueryPlace } from "./place.ts";

const RENEW_EVERY_MS = (LEASE_SECONDS * 1000) / 4;

export async function lockParts({ client, datasets }: BigQueryPlace): Promise<LockPart[]> {
  const parts: LockPart[] = [];
  for (const dataset of distinctDatasets(datasets)) {
    if (await client.getDataset(dataset)) parts.push(new Lease(client, dataset));
  }
  return parts;
}

/** After this, no merge from this staging table that has already begun can commit. */
export async function fenceMerges({ client }: BigQueryPlace, staging: TableRef): Promise<void> {
  const columns = (await client.getTable(staging))?.schema?.fields;
  if (columns?.some(({ name }) => name === SEQUENCE_COLUMN)) await client.execute(fence(staging));
}

/** One dataset's part of the warehouse lock. It lapses unless it is renewed, so a killed holder blocks no one for long. */
export class Lease implements LockPart {
  readonly #client: BigQueryClient;
  readonly #dataset: string;
  readonly #renewEveryMs: number;
  readonly #holder = `${hostname()} ${process.pid} ${machineId()} ${randomUUID()}`;
  readonly #released = new AbortController();
  #renewing: Promise<void> | undefined;
  #safeUntil = 0;

  constructor(client: BigQueryClient, dataset: string, renewEveryMs = RENEW_EVERY_MS) {
    this.#client = client;
    this.#dataset = dataset;
    this.#renewEveryMs = renewEveryMs;
  }

  get isHeld(): boolean {
    return Date.now() < this.#safeUntil;
  }

  async tryToTake(): Promise<string | undefined> {
    const [found] = await runScript(this.#client, script([createLock(this.#dataset), holderQuery(this.#dataset)]));
    const previous = found && String(found.holder);
    if (previous !== undefined && previous !== this.#holder) {
      const [host, pid, machine] = previous.split(" ");
      if (machine !== machineId() || isRunning(Number(pid))) return `process ${pid} on ${host}`;
    }
    if (!(await this.#extend(takeLock(this.#dataset, this.#holder, previous)))) return "another process";
    this.#renewing = this.#keepRenewing();
    return undefined;
  }

  /** A lease that cannot be released lapses by itself, so that failure must not hide the holder's own result. */
  async release(): Promise<void> {
    if (!this.#renewing) return;
    this.#released.abort();
    await this.#renewing;
    this.#safeUntil = 0;
    await this.#client.execute(releaseLock(this.#dataset, this.#holder)).catch(() => undefined);
  }

  async #extend(sql: string): Promise<boolean> {
    const asked = Date.now();
    const changed = Number((await this.#client.execute(sql)).statistics?.query?.numDmlAffectedRows) > 0;
    this.#safeUntil = changed ? asked + LEASE_SECONDS * 1000 : 0;
    return changed;
  }

  /** A renewal that fails is not reported here. `isHeld` turns false once the lease has run out. */
  async #keepRenewing(): Promise<void> {
    const { signal } = this.#released;
    while (await sleep(this.#renewEveryMs, true, { signal }).catch(() => false)) {
      await this.#extend(renewLock(this.#dataset, this.#holder)).catch(() => undefined);
    }
  }
}

/**
 * Gives an id that two processes share only if they see the same process ids. A host name is not enough, because names
 * repeat, and containers share them.
 */
function machineId(): string {
  const namespace = existsSync("/proc/self/ns/pid") ? readlinkSync("/proc/self/ns/pid") : "";
  const cards = Object.values(networkInterfaces()).flatMap((addresses = []) => addresses.map(({ mac }) => mac));
  return createHash("sha256")
    .update([hostname(), namespace, ...cards.sort()].join())
    .digest("hex")
    .slice(0, 16);
}

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code !== "ESRCH";
  }
}
