import { createRequire } from "node:module";
import type * as bars from "cli-progress";
import { formatCount } from "../model/counts.ts";

const LOG_EVERY_MS = 10_000;

/** How far files have been read, on standard error: a bar in a terminal, and a line now and then in a log. */
export class Progress {
  readonly #total: number | undefined;
  readonly #bar: bars.SingleBar | undefined;
  #bytes = 0;
  #loggedAt = Date.now();

  /** If a file has no size, as a pipe has none, only rows are counted. */
  constructor(files: readonly { readonly size?: number }[]) {
    const totalBytes = files.reduce((sum, { size = NaN }) => sum + size, 0) || undefined;
    this.#total = totalBytes;
    if (!process.stderr.isTTY) return;
    const format = totalBytes
      ? "{bar} {percentage}%  {rows} rows read  {duration_formatted}"
      : "{rows} rows read  {duration_formatted}";
    const { SingleBar } = createRequire(import.meta.url)("cli-progress") as typeof bars;
    this.#bar = new SingleBar({
      format,
      clearOnComplete: true,
      linewrap: true,
      barCompleteChar: "█",
      barIncompleteChar: "░",
    });
    this.#bar.start(totalBytes ?? 0, 0, { rows: 0 });
  }

  addBytes(count: number): void {
    this.#bytes += count;
  }

  setRows(count: number): void {
    this.#bar?.update(this.#bytes, { rows: formatCount(count) });
    if (this.#bar || Date.now() - this.#loggedAt < LOG_EVERY_MS) return;
    this.#loggedAt = Date.now();
    console.error(
      `${formatCount(count)} rows read${this.#total ? ` (${Math.floor((100 * this.#bytes) / this.#total)}%)` : ""}`,
    );
  }

  /** Prints a message without running into the bar. */
  say(message: string): void {
    console.error(this.#bar ? `\r\x1b[K${message}` : message);
  }

  /** Prints a line of the result. */
  print(line: string): void {
    if (this.#bar) process.stderr.write("\r\x1b[K");
    console.log(line);
  }

  stop(): void {
    this.#bar?.stop();
  }
}
