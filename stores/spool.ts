import { closeSync, readSync, writeFileSync } from "node:fs";
import { ServiceError } from "../model/errors.ts";
import { onDisk, openScratchFile } from "../rows/files/scratch.ts";

/**
 * Text kept on disk, so that memory stays flat and a retry can send it again. It is read back in the pieces in
 * which it was written, and a reader may start while it is still being written.
 */
export class Spool {
  readonly #file = openScratchFile();
  readonly #lengths: number[] = [];
  #state: "open" | "whole" | "discarded" = "open";
  #changed = Promise.withResolvers<undefined>();

  write(text: string): void {
    if (text === "") return;
    onDisk(() => writeFileSync(this.#file, text));
    this.#lengths.push(Buffer.byteLength(text));
    this.#wakeReaders();
  }

  end(): void {
    this.#state = "whole";
    this.#wakeReaders();
  }

  /** Frees the file. A reader that is still at work fails, so that it never takes a part for the whole. */
  discard(): void {
    if (this.#state !== "discarded") closeSync(this.#file);
    this.#state = "discarded";
    this.#wakeReaders();
  }

  /** Waits until no more will be written. */
  async whole(): Promise<void> {
    while (this.#state === "open") await this.#changed.promise;
    this.#assertKept();
  }

  /**
   * Gives the pieces in one buffer, so each is valid only until the next is read. A new buffer for each would pile up
   * until V8 collects them.
   */
  async *lend(): AsyncGenerator<Buffer> {
    let shared = Buffer.alloc(0);
    for (let index = 0, position = 0; ; index++) {
      while (index === this.#lengths.length && this.#state === "open") await this.#changed.promise;
      this.#assertKept();
      const length = this.#lengths[index];
      if (length === undefined) return;
      if (shared.length < length) shared = Buffer.allocUnsafe(2 * length);
      const bytes = shared.subarray(0, length);
      readSync(this.#file, bytes, 0, length, position);
      position += length;
      yield bytes;
    }
  }

  #assertKept(): void {
    if (this.#state === "discarded") throw new ServiceError("The load was abandoned.");
  }

  #wakeReaders(): void {
    this.#changed.resolve(undefined);
    this.#changed = Promise.withResolvers();
  }
}
