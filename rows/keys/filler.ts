/** What the kinds of `KeyRule` share once they are at work on rows. */
import type { RowRules } from "../../model/row-rules.ts";
import type { Field, Row, Value } from "../../model/types.ts";
import type { Finding } from "../findings.ts";
import { Refusal } from "../values/index.ts";
import type { Finder, Id } from "./finder.ts";

/** A row that a dimension must be given before the load that refers to it is committed. */
export interface InferredMember {
  readonly dimension: string;
  readonly row: Row;
}

/** What is found out about a row on the way. It counts only if the row is then accepted. */
export type RowNote = InferredMember | Finding;

export const isInferredMember = (note: RowNote): note is InferredMember => "dimension" in note;

/** The dimension has no row with the id, though one may yet come. */
export class AbsentMember extends Refusal {}

export interface KeyFiller {
  readonly column: string;
  /** The key, or why there is none. A delete gets `undefined` for a key that no row can hold. */
  key(row: Row, isDelete: boolean, notes: RowNote[], position?: bigint): Value | Refusal | undefined;
  readonly lookup?: {
    readonly index: number;
    readonly finder: Finder;
    /** What `finder` must have fetched before `key` is called for this row. */
    idOf(row: Row, isDelete: boolean): Id | undefined;
    /** Set if the table looks up its own rows. It gives the member that a row of the load is. */
    memberOf?(row: Row): readonly [Id, Value] | undefined;
    /** Whether a row may find a member that comes after it in the load. */
    readonly looksAhead?: boolean;
  };
}

export interface FillerContext {
  readonly rules: RowRules;
  finderOf(lookup: number): Finder;
}

export function columnNamed({ columns }: RowRules, name: string): Field {
  const column = columns.find((candidate) => candidate.name === name);
  if (column) return column;
  throw new Error(`A key's rule names ${name}, which is no column.`);
}
