/** What a load makes of the rows of test/fixtures/row-cases.json. test/python/test_rows.py asks the same of Beam. */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { findTable } from "../../../model/tables.ts";
import { rowsInput } from "../../../rows/input.ts";
import { RowChecker } from "../../../stores/load/checker.ts";
import { REPOSITORY } from "../../support/cli.ts";
import type { TestWarehouse } from "../../support/warehouse.ts";

interface Given {
  readonly table: string;
  readonly given: readonly object[];
}

export const ROW_CASES = JSON.parse(readFileSync(join(REPOSITORY, "test/fixtures/row-cases.json"), "utf8")) as {
  readonly asOf: string;
  readonly loads: readonly [table: string, rows: object[]][];
  readonly cases: readonly (Given & { readonly name: string; readonly outcome: object })[];
};

export async function checkedRows({ model, stores }: TestWarehouse, { table: name, given }: Given): Promise<object> {
  const table = findTable(model, name);
  const [rows, bad, placeholders] = [[] as object[], [] as unknown[], new Set<string>()];
  const checker = new RowChecker(stores, table, model, {
    dating: { asOf: ROW_CASES.asOf, isGiven: false, deletes: false },
    onBadRow: ({ line, problems }) => bad.push(...problems.map(({ column, reason }) => [line, column, reason])),
    onInferredMember: ({ dimension, row }) => placeholders.add(JSON.stringify([dimension.table, row])),
  });
  const staged = [...table.fields.map((field) => field.name), "_starform_op"];
  for await (const batch of checker.rows([rowsInput(given)])) {
    for (const row of batch)
      rows.push(Object.fromEntries(staged.flatMap((key) => ((row[key] ?? null) === null ? [] : [[key, row[key]]]))));
  }
  return {
    rows,
    bad,
    placeholders: [...placeholders].sort().map((text) => JSON.parse(text)),
    notices: checker.notices(),
  };
}
