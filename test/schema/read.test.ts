import assert from "node:assert/strict";
import { assertProblem, modelOf } from "./support.ts";

const fact = (keys: string, column = "{name: a, type: STRING}") =>
  `facts: [{name: sale, unique_key: a, ${keys}, schema: [${column}]}]`;

describe("how a table's files look", () => {
  it("takes every key of read", () => {
    const keys = `read: {file: "*.tbl", format: jsonl, delimiter: tab, nulls: [N/A, ""], ignore_unknown: yes, header: no,
      columns: [a, b], dialect: cloud-sql, sheet: 2024, epoch: millis, time_zone: Asia/Kolkata}`;
    assert.deepEqual(modelOf(fact(keys)).facts[0]!.read, {
      file: "*.tbl",
      format: "ndjson",
      delimiter: "\t",
      nulls: ["N/A", ""],
      ignoreUnknown: true,
      header: false,
      columns: ["a", "b"],
      dialect: "cloud-sql",
      sheet: "2024",
      epoch: "millis",
      timeZone: "Asia/Kolkata",
    });
  });

  it("refuses a time zone that is an abbreviation, an offset or unknown", () => {
    for (const zone of ["PST", "+01:00", "Europe/Atlantis"]) {
      assertProblem(fact(`read: {time_zone: ▸${zone}}`), "error invalid-value", /such as Europe\/Berlin/);
    }
  });

  it("takes one incoming column for a column that is no reference", () => {
    assert.equal(
      modelOf(fact("x-a: 0", "{name: a, type: STRING, from: Item No}")).facts[0]!.fields[0]!.from,
      "Item No",
    );
    assertProblem(fact("x-a: 0", "{name: a, type: STRING, ▸from: [b, c]}"), "error invalid-value", /no reference/);
  });
});
