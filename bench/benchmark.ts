/** What a benchmark is given, what it gives back, and how its sides are compared. */
import { untilQuiet } from "./quiet.ts";

export interface Run {
  /** A temporary folder, deleted at the end. */
  readonly folder: string;
  readonly repeats: number;
  /** A size as the target states it, times `--scale`. */
  scaled(size: number): number;
  wants(row: string): boolean;
}

export interface Benchmark {
  /** The names that `--only` takes. */
  readonly rows: readonly string[];
  readonly needsServers: boolean;
  measure(run: Run): AsyncIterable<Result>;
}

export interface Result {
  readonly work: string;
  readonly baseline: string;
  readonly unit:
    | "s"
    | "µs a row"
    | "rows a second for each core"
    | "MB"
    | "requests"
    | "writes"
    | "rows"
    | "statements"
    | "jobs"
    | "partitions";
  readonly samples: Samples;
  /** The most that Starform's median may be: times the baseline's, and by itself. Neither: it is only reported. */
  readonly target: { readonly ratio?: number; readonly value?: number };
}

export interface Samples {
  readonly starform: readonly number[];
  readonly baseline: readonly number[];
}

export type Side = () => Promise<number>;

/** A run this long evens out its own noise, and repeating it would make the whole benchmark too slow to be used. */
const LONG_ENOUGH_MS = 20_000;

/** At least once, and no more often after `LONG_ENOUGH_MS` for each side. */
export async function repeated<T>(repeats: number, work: () => Promise<T>, sides = 1): Promise<T[]> {
  const results: T[] = [];
  const end = performance.now() + sides * LONG_ENOUGH_MS;
  do results.push(await work());
  while (results.length < repeats && performance.now() < end);
  return results;
}

/** The sides take turns at going first, so that a machine that warms up or slows down favours none. */
export async function interleaved<Name extends string>(
  repeats: number,
  sides: Record<Name, Side>,
): Promise<Record<Name, number[]>> {
  const order = Object.keys(sides) as Name[];
  const samples = Object.fromEntries(order.map((side) => [side, [] as number[]])) as Record<Name, number[]>;
  await repeated(
    repeats,
    async () => {
      for (const side of order) {
        await untilQuiet();
        samples[side].push(await sides[side]());
      }
      order.push(...order.splice(0, 1));
    },
    order.length,
  );
  return samples;
}

/** After one run of each side that is not counted, which fills the caches that a user's second run would find. */
export async function warmedUp(repeats: number, sides: Record<keyof Samples, Side>): Promise<Samples> {
  await interleaved(1, sides);
  return interleaved(repeats, sides);
}

export async function secondsOf(work: () => Promise<unknown>): Promise<number> {
  const start = performance.now();
  await work();
  return (performance.now() - start) / 1000;
}

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return ((sorted[Math.floor(middle)] ?? NaN) + (sorted[Math.ceil(middle)] ?? NaN)) / 2;
}
