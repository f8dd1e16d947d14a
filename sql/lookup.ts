import type { Field, Table } from "../model/types.ts";

/** A look-up finds one column of a table, `found`, by the values of others, `by`. */
export interface Lookup {
  readonly table: Table;
  readonly found: Field;
  readonly by: readonly Field[];
  /**
   * Whether only the table's own rows count, and not those that only its history has. A declared foreign key needs
   * that.
   */
  readonly inTable?: boolean;
}

/** This column of a look-up's result is 1 for a row that is not deleted, and otherwise 0. */
export const LIVE_COLUMN = "_starform_live";

export const fieldsOfLookup = ({ found, by }: Lookup): Field[] => [
  found,
  ...by.filter(({ name }) => name !== found.name),
];
