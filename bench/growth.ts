import { formatCount } from "../model/counts.ts";
import type { Result } from "./benchmark.ts";
import type { Cost } from "./processes.ts";

export interface Runs {
  readonly rows: number;
  readonly costs: readonly Cost[];
}

/** How much longer a row may take in the larger run, for time to count as linear. */
const SLACK = 1.25;
const MOST_MEGABYTES = 400;

export function growth(work: string, small: Runs, large: Runs): Result[] {
  const baseline = `${formatCount(small.rows)} rows`;
  const time = (work: string, clock: "seconds" | "processorSeconds"): Result => {
    const perRow = ({ rows, costs }: Runs): number[] => costs.map((cost) => (cost[clock] * 1e6) / rows);
    const samples = { starform: perRow(large), baseline: perRow(small) };
    return { work, baseline, unit: "µs a row", samples, target: { ratio: SLACK } };
  };
  return [
    time(`${work}: time`, "seconds"),
    time("The same: the command's own processor time", "processorSeconds"),
    peakMemory(baseline, small.costs, large.costs),
  ];
}

export function peakMemory(baseline: string, small: readonly Cost[], large: readonly Cost[]): Result {
  const peaks = (costs: readonly Cost[]): number[] => costs.map(({ megabytes }) => megabytes);
  const samples = { starform: peaks(large), baseline: peaks(small) };
  return { work: "The same: peak memory", baseline, unit: "MB", samples, target: { value: MOST_MEGABYTES } };
}
