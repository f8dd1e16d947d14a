import assert from "node:assert/strict";
import { withdrawalFrom } from "../../manifest/target.ts";
import { upgradeTargets } from "../../manifest/upgrade-target.ts";

const stagingOf = (table: string) => ({ project: "p", dataset: "dimensions", table: `${table}_staging` });
const field = { name: "key", type: "INTEGER", mode: "REQUIRED" } as const;
const fields = [{ defaultValueExpression: "NULL", ...field }];

describe("the targets of an earlier manifest", () => {
  it("keep their scripts, under the present names", () => {
    const member = { staging: stagingOf("desk"), commit: "commit desk", key: "key", findKeys: "find", merges: [] };
    const own = { staging: stagingOf("clerk"), commit: "commit clerk", root: "gs://b/" };
    const upgraded = upgradeTargets({
      ...own,
      fields: [field],
      hasOps: true,
      placeholders: { desk: { ...member, fields: [field], hasOps: true, mysqlInsert: "INSERT" } },
      snapshot: { strict: { vet: "a", commit: "b" }, allowingDelete: { vet: "c", commit: "d" } },
    });
    assert.deepEqual(upgraded, {
      ...own,
      fields,
      usesOpColumns: true,
      inMySql: false,
      withdraw: withdrawalFrom(own.staging, false),
      memberTargets: {
        desk: { ...member, fields, usesOpColumns: true, inMySql: true, withdraw: withdrawalFrom(member.staging, true) },
      },
      snapshot: { strict: { validate: "a", commit: "b" }, allowingDelete: { validate: "c", commit: "d" } },
    });
  });

  it("can withdraw a load from both stores, though version 1 had no statements for that", () => {
    const old = { staging: stagingOf("car"), commit: "commit", fields: [field], mysqlInsert: "INSERT" };
    const { withdraw, usesOpColumns, memberTargets } = upgradeTargets(old);
    assert.deepEqual([usesOpColumns, memberTargets], [false, {}]);
    assert.match(withdraw.bigquery, /^DELETE FROM `dimensions`\.`car_staging` WHERE .* _starform_load = @load$/);
    assert.equal(withdraw.mysql, "DELETE FROM `car_staging` WHERE _starform_load = %s");
  });
});
