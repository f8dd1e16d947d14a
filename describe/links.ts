import type { Dimension, Entry, Field, Model } from "../model/types.ts";
import { type Html, html } from "./html.ts";

/** A dimension that a table refers to, and the columns that do. More than one means that it plays several roles. */
export interface DimensionLink {
  readonly dimension: Dimension;
  readonly columns: readonly Field[];
}

export function linksOf({ dimensions }: Model, entry: Entry): DimensionLink[] {
  const byTarget = Map.groupBy(entry.fields, ({ references }) => references);
  return dimensions.flatMap((dimension) => {
    const columns = byTarget.get(dimension.table);
    return columns ? [{ dimension, columns }] : [];
  });
}

export const anchorOf = (table: string): string => `table-${table}`;

export const linkTo = (table: string): Html => html`<a href="#${anchorOf(table)}">${table}</a>`;
