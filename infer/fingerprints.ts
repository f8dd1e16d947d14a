/**
 * Eight bytes for each cell that could be an id, kept on the disk, so that keys and references are found without
 * reading a file again. Every row is there. Equal values have equal prints, so prints that all differ prove that the
 * values do; a collision can only hide a key.
 */
import { readSync, writeSync } from "node:fs";
import { onDisk } from "../rows/files/scratch.ts";

const BLOCK_ROWS = 4096;
const BLOCK_BYTES = 8 * BLOCK_ROWS;
/** 32 MB. A longer column is sorted in several shares. */
const MOST_SORTED = 4_000_000;
const SAMPLE_SIZE = 1000;

/** Holds the blocks of all columns of all tables. */
export class BlockFile {
  readonly #descriptor: number;
  #size = 0;

  constructor(descriptor: number) {
    this.#descriptor = descriptor;
  }

  append(block: Uint32Array): number {
    for (let done = 0; done < BLOCK_BYTES;)
      done += onDisk(() => writeSync(this.#descriptor, block, done, BLOCK_BYTES - done, this.#size + done));
    return (this.#size += BLOCK_BYTES) - BLOCK_BYTES;
  }

  read(position: number | undefined, block: Uint32Array): void {
    if (position === undefined) block.fill(0);
    else readSync(this.#descriptor, block, 0, BLOCK_BYTES, position);
  }
}

/** The lowest prints of a column: a fair sample of its distinct values, and the same sample in every column. */
export interface FingerprintSample {
  readonly prints: ReadonlySet<number>;
  /** Exact up to the size of the sample, and an estimate above it. */
  readonly distinct: number;
}

/** One column. A row with no value has the print 0. */
export class Fingerprints {
  readonly #file: BlockFile;
  readonly #positions: number[] = [];
  #block: Uint32Array | undefined;
  #index = 0;
  #sample: FingerprintSample | undefined;

  constructor(file: BlockFile) {
    this.#file = file;
  }

  /** Rows come in order. */
  set(row: number, text: string): void {
    const index = Math.floor(row / BLOCK_ROWS);
    if (index !== this.#index) this.flush();
    this.#index = index;
    let [low, high] = [0x9e3779b9, 0x7f4a7c15];
    for (let at = 0; at < text.length; at++) {
      low = mix(low ^ text.charCodeAt(at));
      high = Math.imul(high ^ text.charCodeAt(at), 0x5bd1e995) + low;
    }
    const block = (this.#block ??= new Uint32Array(2 * BLOCK_ROWS));
    block[2 * (row % BLOCK_ROWS)] = low;
    block[2 * (row % BLOCK_ROWS) + 1] = mix(high);
  }

  flush(): void {
    if (this.#block) this.#positions[this.#index] = this.#file.append(this.#block);
    this.#block = undefined;
  }

  get sample(): FingerprintSample {
    if (this.#sample) return this.#sample;
    let prints = new Set<number>();
    let bound = Infinity;
    const trim = (): void => {
      if (prints.size <= SAMPLE_SIZE) return;
      const lowest = Float64Array.from(prints).sort().subarray(0, SAMPLE_SIZE);
      [prints, bound] = [new Set(lowest), lowest.at(-1) ?? 0];
    };
    this.#each((print) => {
      if (print < bound && prints.add(print).size > 4 * SAMPLE_SIZE) trim();
    });
    trim();
    return (this.#sample = { prints, distinct: bound === Infinity ? prints.size : (SAMPLE_SIZE * 2 ** 53) / bound });
  }

  /** Those of `wanted` that the column holds. */
  among(wanted: ReadonlySet<number>): Set<number> {
    const found = new Set<number>();
    this.#each((print) => wanted.has(print) && found.add(print));
    return found;
  }

  /** Whether no two of the rows agree in all these columns. */
  static areUnique(columns: readonly Fingerprints[], rows: number): boolean {
    // Most columns repeat a value early.
    if (rows > BLOCK_ROWS && !Fingerprints.areUnique(columns, BLOCK_ROWS)) return false;
    const shares = Math.ceil(rows / MOST_SORTED);
    const held = new Uint32Array(2 * Math.ceil((rows / shares) * 1.1));
    const [block, joined] = [new Uint32Array(2 * BLOCK_ROWS), new Uint32Array(2 * BLOCK_ROWS)];
    for (let share = 0; share < shares; share++) {
      let end = 0;
      for (let index = 0; index * BLOCK_ROWS < rows; index++) {
        joined.fill(0);
        for (const column of columns) {
          column.#file.read(column.#positions[index], block);
          for (let at = 0; at < block.length; at++) joined[at] = mix(joined[at] ?? 0) + (block[at] ?? 0);
        }
        for (let at = 0; at < 2 * Math.min(BLOCK_ROWS, rows - index * BLOCK_ROWS); at += 2) {
          if ((joined[at] ?? 0) % shares !== share) continue;
          // Only repeated values fill one share so far beyond the others.
          if (end === held.length) return false;
          held[end++] = joined[at] ?? 0;
          held[end++] = joined[at + 1] ?? 0;
        }
      }
      new BigUint64Array(held.buffer, 0, end / 2).sort();
      for (let at = 2; at < end; at += 2) if (held[at] === held[at - 2] && held[at + 1] === held[at - 1]) return false;
    }
    return true;
  }

  /** As numbers, and so cut to 53 bits. */
  #each(visit: (print: number) => unknown): void {
    const block = new Uint32Array(2 * BLOCK_ROWS);
    for (const position of this.#positions) {
      this.#file.read(position, block);
      for (let at = 0; at < block.length; at += 2) {
        const print = (block[at + 1] ?? 0) * 2 ** 21 + ((block[at] ?? 0) >>> 11);
        if (print !== 0) visit(print);
      }
    }
  }
}

function mix(bits: number): number {
  const once = Math.imul(bits ^ (bits >>> 16), 0x85ebca6b);
  const twice = Math.imul(once ^ (once >>> 13), 0xc2b2ae35);
  return twice ^ (twice >>> 16);
}
