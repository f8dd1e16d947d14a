/** The cases of test/fixtures/row-cases.json. Every way of bringing rows into a table must pass them. */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { findTable } from "../../../model/tables.ts";
import type { Row } from "../../../model/types.ts";
import { loadRows, stagedTable } from "../../../stores/load/index.ts";
import { REPOSITORY } from "../../support/cli.ts";
import { TestWarehouse } from "../../support/warehouse.ts";

export interface RowOutcome {
  /** The good rows as they are staged, without their NULLs. */
  readonly rows: readonly Row[];
  readonly bad: readonly (readonly [line: number, column: string, reason: string])[];
  /** The rows that dimensions are asked to have, in the order of their JSON. */
  readonly inferredMembers: readonly (readonly [dimension: string, row: Row])[];
  readonly notices: readonly string[];
}

export interface RowCase {
  readonly name: string;
  readonly table: string;
  readonly given: readonly Readonly<Record<string, string | number>>[];
  readonly outcome: RowOutcome;
  /** Where a SQL source differs from a load. */
  readonly sql?: {
    /** Its own words for what is wrong with a bad row, by line. */
    readonly reasons?: Readonly<Record<number, string>>;
    /** Its own words for the notices. */
    readonly notices?: readonly string[];
    /** A part of the message with which it refuses even the good rows. */
    readonly refused?: string;
  };
}

const read = (path: string): string => readFileSync(join(REPOSITORY, path), "utf8");

export const ROW_CASES = JSON.parse(read("test/fixtures/row-cases.json")) as {
  readonly asOf: string;
  /** What the dimensions hold before any case. */
  readonly loads: readonly [table: string, rows: object[]][];
  readonly cases: readonly RowCase[];
};

/** The warehouse that the cases are written against, with their `loads` in it. It needs `useServers()`. */
export async function rowCasesWarehouse(): Promise<TestWarehouse> {
  const warehouse = await TestWarehouse.create(read("test/python/star.yaml"));
  const { stores, model } = warehouse;
  for (const [table, rows] of ROW_CASES.loads)
    await loadRows(stores, stagedTable(findTable(model, table)), rows, { model });
  return warehouse;
}

export const withoutNulls = (row: Row, columns = Object.keys(row)): Row =>
  Object.fromEntries(columns.map((name) => [name, row[name] ?? null]).filter(([, value]) => value !== null));
