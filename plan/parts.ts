/** In each SQL store, an entry of schema.yaml has a final table and, if it is loaded, a staging table. */
import { ROLES } from "../model/traits.ts";
import type { TableRef } from "../sql/bigquery/quote.ts";
import type { BigQueryTable } from "../sql/bigquery/tables.ts";

export const PARTS = ["final", "staging"] as const;

/** What a table does for its entry. Unlike the role, it does not change when a dimension becomes a fact. */
export type Part = (typeof PARTS)[number];

/** One value for each of an entry's tables in one store. */
export type ByPart<T> = { readonly [P in Part]?: T };

/** Where one entry's tables are, in both SQL stores. */
export interface TableParts {
  readonly bigquery: ByPart<TableRef>;
  readonly mysql: ByPart<string>;
}

type WithRole = Pick<BigQueryTable, "role">;

const FINAL_ROLES: readonly string[] = Object.values(ROLES);

/** Any other role is a part of its own, so that a table which another release recorded is never taken for the final one. */
const partOf = ({ role }: WithRole): Part => (FINAL_ROLES.includes(role) ? "final" : (role as Part));

/**
 * Names the tables that one entry has in one store. Layouts, the guard's record and the journal keep them in lists.
 * The first table of each part wins, because a live staging table that has lost its label looks like a final one.
 */
export const byPart = <T extends WithRole>(tables: readonly T[] = []): ByPart<T> =>
  Object.fromEntries([...Map.groupBy(tables, partOf)].map(([part, [first]]) => [part, first]));

/** Lists the parts that are present, each with its value. */
export const partsOf = <T>(parts: ByPart<T>): [Part, T][] =>
  (Object.entries(parts) as [Part, T | undefined][]).filter((entry): entry is [Part, T] => entry[1] !== undefined);

export const valuesOf = <T>(parts: ByPart<T>): T[] => partsOf(parts).map(([, value]) => value);

export const mapParts = <T, U>(parts: ByPart<T>, map: (value: T, part: Part) => U | undefined): ByPart<U> =>
  Object.fromEntries(partsOf(parts).map(([part, value]) => [part, map(value, part)]));
