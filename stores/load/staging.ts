/** How a load's rows reach each store's staging table. */
import { randomInt } from "node:crypto";
import type { Row } from "../../model/types.ts";
import { Spool } from "../spool.ts";
import type { Batch, SqlStore } from "../store.ts";

/** A batch numbers its loads upwards from this id. The clock keeps batches apart, and chance does so within a millisecond. */
export const newLoadId = (): bigint => BigInt(Date.now()) * 1_000_000n + BigInt(randomInt(1_000_000));

/** One batch's rows on their way to one store, which may begin to write while the rest are still being read. */
export class StagedRows {
  readonly #staging: SqlStore["staging"];
  readonly #batch: Batch;
  readonly #encode: ReturnType<SqlStore["staging"]["encoder"]>;
  readonly #spool = new Spool();
  readonly #loads = new Set<string>();
  #writing: Promise<void> | undefined;
  #failure: unknown;

  constructor({ staging }: SqlStore, batch: Batch) {
    this.#staging = staging;
    this.#batch = batch;
    this.#encode = staging.encoder(batch);
  }

  /** `firstLine` is the position of the first of these rows. */
  add(rows: readonly Row[], load: string, firstLine: number): void {
    if (this.#failure) throw this.#failure;
    this.#loads.add(load);
    this.#spool.write(this.#encode(rows, load, firstLine));
    this.#writing ??= this.#staging
      .write(this.#batch, this.#spool, this.#loads)
      .catch((error: unknown) => void (this.#failure = error));
  }

  /** Returns when every row that was added is in staging. */
  async finish(): Promise<void> {
    this.#spool.end();
    await this.#writing;
    if (this.#failure) throw this.#failure;
  }

  /** Takes staged rows out again. */
  remove(loads: readonly string[]): Promise<void> {
    return this.#staging.remove(this.#batch, loads);
  }

  /** Gives up whatever is not finished, and frees the disk. */
  async close(): Promise<void> {
    this.#spool.discard();
    await this.#writing;
  }
}
