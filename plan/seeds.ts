import { isDeepStrictEqual } from "node:util";
import { addedRows } from "../model/generate/unknown-row.ts";
import { hasUnknownRow, UNKNOWN_KEY } from "../model/keys.ts";
import type { GeneratedDimension } from "../model/types.ts";
import type { ChangeFinding } from "./change.ts";

export function compareSeeds(previous: GeneratedDimension, wanted: GeneratedDimension): ChangeFinding | undefined {
  const sources = ({ fields }: GeneratedDimension): Map<string, string> =>
    new Map(fields.map(({ name, from = name }) => [name, from]));
  const before = sources(previous);
  const refills = [...sources(wanted)].some(([name, from]) => from !== name && (before.get(name) ?? from) !== from);
  const keepsUnknownRow = hasUnknownRow(previous) === hasUnknownRow(wanted);
  if (!refills && keepsUnknownRow && isDeepStrictEqual(previous.generator, wanted.generator)) return undefined;

  const losesUnknownRow =
    addedRows(previous).length > 0 && addedRows({ ...wanted, missing: "unknown" }).length > addedRows(wanted).length;
  const lost = [lostRows(previous, wanted), losesUnknownRow && `the row ${UNKNOWN_KEY}`].filter(Boolean).join(" and ");
  if (lost === "") {
    return {
      class: "safe",
      kind: "seed",
      summary: "Seed the rows again",
      reason: "Rows are added and corrected, and none is removed.",
    };
  }
  return {
    class: "destructive",
    kind: "remove-rows",
    summary: `Remove ${lost}`,
    reason: "Fewer rows could orphan facts, so `migrate` first checks that none refers to them.",
  };
}

/**
 * Describes the rows that are no longer generated, if there are any. It compares the generators' settings, and
 * generates nothing.
 */
function lostRows(previous: GeneratedDimension, wanted: GeneratedDimension): string | undefined {
  const [from, to] = [previous.generator, wanted.generator];
  if (from.type === "day" && to.type === "day") {
    const ends = [
      ...(to.from > from.from ? [`before ${to.from}`] : []),
      ...(to.to < from.to ? [`after ${to.to}`] : []),
    ];
    return ends.length > 0 ? `the days ${ends.join(" and ")}` : undefined;
  }
  if (from.type === "time" && to.type === "time") {
    return from.grain === "second" && to.grain === "minute" ? "the seconds between whole minutes" : undefined;
  }
  if (from.type !== "rows") return "the rows that are no longer generated";
  const kept = new Set(to.type === "rows" ? to.rows.map((row) => row[wanted.keyField]) : []);
  const count = from.rows.filter((row) => !kept.has(row[previous.keyField])).length;
  return count === 0 ? undefined : `${count} ${count === 1 ? "row that is" : "rows that are"} no longer listed`;
}
