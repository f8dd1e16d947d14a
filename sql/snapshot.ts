/** Why a snapshot is refused. The leading store judges it when it is committed, by a row of these facts. */
import type { StagedTable } from "../model/types.ts";

/** `conflict` is a key that has two different rows of one version. `lacking` counts live rows. */
type Fact = "as_of" | "last_as_of" | "conflict" | "live" | "lacking";

/** A message, in which each fact stands for its value. */
export type Parts<Value> = readonly (string | Value)[];

const fact = (name: Fact): { readonly fact: Fact } => ({ fact: name });

export const refusedSnapshot = <Value>(table: Pick<StagedTable, "table">, why: Parts<Value>): Parts<Value> => [
  `The snapshot of ${table.table} is refused, so nothing was loaded: `,
  ...why,
];

export const tooOld = <Value>(asOf: Value, last: Value): Parts<Value> => [
  "it is as of ",
  asOf,
  ", and the table has one as of ",
  last,
  ". Load the latest export, or give this one its right time.",
];

/** No two time zones are further apart than this, so an export that is dated beyond it is a mistake. */
export const MOST_DAYS_AHEAD = 2;

export const tooFarAhead = <Value>(asOf: Value): Parts<Value> => [
  "it is as of ",
  asOf,
  ", which is more than two days ahead. Check this machine's clock, or give the export its right time.",
];

/** Ends the refusal that the caller can lift. */
export const MAY_BE_PARTIAL = "Is the export whole?";

/** Finds the whole of a refusal in a store's error. */
export const SNAPSHOT_REFUSAL = /The snapshot of \S+ is refused.*(?:its right time\.|the export whole\?|of them\.)/s;

/** What differs between the stores' SQL. */
interface Dialect {
  literal(text: string): string;
  readonly textType: string;
  /** The condition that `as_of` is too far in the future, for a store whose commit judges that. */
  readonly isFarAhead?: string;
}

/** For each refusal, its condition and its text. Both are valid in either store, given its way to write text. */
export function snapshotRefusals(
  table: StagedTable,
  allowDelete: boolean,
  { literal, textType, isFarAhead }: Dialect,
): [condition: string, message: string][] {
  const version = table.versionField ? ` and the same ${table.versionField}` : "";
  const refusals: [string, Parts<{ readonly fact: Fact }>][] = [
    ["as_of < last_as_of", tooOld(fact("as_of"), fact("last_as_of"))],
    ["conflict IS NOT NULL", ["two different rows have the key ", fact("conflict"), `${version}. Keep one of them.`]],
  ];
  if (!allowDelete) {
    const why = ["it would delete ", fact("lacking"), " of the table's ", fact("live"), ` rows. ${MAY_BE_PARTIAL}`];
    refusals.push(["lacking * 2 > live", why]);
  }
  if (isFarAhead) refusals.push([isFarAhead, tooFarAhead(fact("as_of"))]);
  return refusals.map(([condition, why]) => {
    const parts = refusedSnapshot(table, why).map((part) =>
      typeof part === "string" ? literal(part) : `CAST(${part.fact} AS ${textType})`,
    );
    return [condition, `CONCAT(${parts.join(", ")})`];
  });
}
