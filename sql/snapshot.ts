/** Why a snapshot is refused. The leading store decides that when it commits the snapshot. */
import { counted } from "../model/counts.ts";
import type { StagedTable } from "../model/types.ts";
import type { ErrorCode, FailureCase, MessagePart } from "./error-codes.ts";

/** The pieces of a message: plain text, and values, which may be text or SQL. */
export type MessageParts<Value> = readonly (string | Value)[];

export const refusedSnapshot = <Value>(
  table: Pick<StagedTable, "table">,
  why: MessageParts<Value>,
): MessageParts<Value> => [`The snapshot of ${table.table} is refused, so nothing was loaded: `, ...why];

/** A row that a snapshot leaves out is deleted, so none may be left out by accident. */
export const hasBadRows = (count: number): string =>
  `it has ${counted(count, "bad row")}, and the table would lose what they stand for. Correct the export.`;

export const tooOld = <Value>(asOf: Value, last: Value): MessageParts<Value> => [
  "it is as of ",
  asOf,
  ", and the table has one as of ",
  last,
  ". Load the latest export, or give this one its right time.",
];

/** No two time zones are further apart than this, so an export that is dated beyond it is a mistake. */
export const MOST_DAYS_AHEAD = 2;

export const tooFarAhead = <Value>(asOf: Value): MessageParts<Value> => [
  "it is as of ",
  asOf,
  ", which is more than two days ahead. Check this machine's clock, or give the export its right time.",
];

/** This question ends a refusal that may be due to a partial export. */
export const MAY_BE_PARTIAL = "Is the export whole?";

/** What differs between the stores' SQL. */
interface Dialect {
  readonly textType: string;
  /** The condition that `as_of` is too far in the future. It is absent for a store whose commit does not check that. */
  readonly isFarAhead?: string;
}

/**
 * Gives the refusals, whose conditions are valid in either store. They read one row with these cells: `as_of`,
 * `last_as_of`, `conflict` (a key that has two different rows of one version), `live` (how many rows the table has that a
 * snapshot could delete) and `lacking` (how many of those this snapshot lacks).
 */
export function snapshotRefusals(
  table: StagedTable,
  allowDelete: boolean,
  { textType, isFarAhead }: Dialect,
): FailureCase[] {
  const cell = (name: string): MessagePart => ({ sql: `CAST(${name} AS ${textType})` });
  const refusal = (when: string, code: ErrorCode, why: readonly MessagePart[]): FailureCase => ({
    when,
    code,
    message: refusedSnapshot(table, why),
  });
  const version = table.versionField ? ` and the same ${table.versionField}` : "";
  const conflict = ["two different rows have the key ", cell("conflict"), `${version}. Keep one of them.`];
  const refusals = [
    refusal("as_of < last_as_of", "SNAPSHOT_TOO_OLD", tooOld(cell("as_of"), cell("last_as_of"))),
    refusal("conflict IS NOT NULL", "SNAPSHOT_KEY_CONFLICT", conflict),
  ];
  if (!allowDelete) {
    const why = ["it would delete ", cell("lacking"), " of the table's ", cell("live"), ` rows. ${MAY_BE_PARTIAL}`];
    refusals.push(refusal("lacking * 2 > live", "SNAPSHOT_DELETES_MOST", why));
  }
  if (isFarAhead) refusals.push(refusal(isFarAhead, "SNAPSHOT_TOO_FAR_AHEAD", tooFarAhead(cell("as_of"))));
  return refusals;
}
