import assert from "node:assert/strict";
import { parseModel } from "../../schema/load.ts";
import { makePlan } from "../../plan/make-plan.ts";
import { type Layout, layoutOf } from "../../plan/layout.ts";
import { planMigration } from "../../plan/migration.ts";
import { writeRecord } from "../../plan/record.ts";
import { datasetNames, pathOf } from "../../sql/names.ts";
import { tableResource } from "../../stores/bigquery/resource.ts";
import { correctedState } from "../../stack/correct-state.ts";
import { columns, schemaOf } from "../plan/schemas.ts";

describe("the state after a migration", () => {
  const layout = (key: string, more = ""): Layout =>
    layoutOf(
      parseModel(
        schemaOf([
          `{name: C, key: ${key}, model_based: false, schema: ${columns("code STRING")}, rows: [{code: a}]${more}}`,
        ]),
      ),
      datasetNames(),
    );
  const [previous, wanted] = [layout("old"), layout("new", ", renamed_from: old")];
  const stamp = { id: "1", expires: "2030-01-01", ledgers: { bigquery: [], mysql: [] } };
  const migration = planMigration(makePlan(previous, wanted, { previous }), previous, previous, wanted, stamp);
  const live = new Map(
    wanted.bigquery.map((table) => [pathOf(table), { ...tableResource(table, "p"), creationTime: "1" }]),
  );

  const [parent, TABLE] = ["urn:pulumi:s::p::Q::w", "gcp:bigquery/table:Table"];
  const urnOf = (table: string): string => `urn:pulumi:s::p::Q$${TABLE}::w-table-${table}`;
  const ours = (type: string, urn: string, inputs: object, owner = parent): object => ({
    urn,
    type: `pulumi-nodejs:dynamic/starform:${type}`,
    parent: owner,
    inputs,
  });
  const resources = [
    ours("Guard", "guard", { layout: writeRecord(previous), placement: "kept" }),
    {
      urn: urnOf("old"),
      type: TABLE,
      parent,
      outputs: { datasetId: "dimensions", tableId: "old", deletionProtection: false },
    },
    ours("MySqlTable", "mysql", { definition: { table: "old" } }),
    ours("Seed", "seed", { definition: '{"table": "old"}' }),
    ours("Seed", "another warehouse's seed", { definition: '{"table": "old"}' }, "elsewhere"),
    { urn: "view", type: "view", dependencies: [urnOf("old"), "mysql", "guard"] },
  ];
  const corrected = correctedState(JSON.stringify({ deployment: { resources } }), migration, live);

  it("moves a renamed table, and forgets its MySQL table and its seeds", () => {
    const [guard, table, ...others] = JSON.parse(corrected).deployment.resources;
    assert.deepEqual(guard.inputs, { layout: writeRecord(wanted), placement: "kept" });
    assert.deepEqual(
      [table.urn, table.id, table.outputs.deletionProtection],
      [urnOf("new"), "projects/p/datasets/dimensions/tables/new", false],
    );
    assert.deepEqual(
      others.map(({ urn }: { urn: string }) => urn),
      ["another warehouse's seed", "view"],
    );
    assert.deepEqual(others[1].dependencies, [urnOf("new"), "guard"]);
  });

  it("is the same when it is corrected twice", () => {
    assert.deepEqual(JSON.parse(correctedState(corrected, migration, live)), JSON.parse(corrected));
  });
});
