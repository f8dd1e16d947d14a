import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { tablesByEntry, type Layout, layoutOf } from "../../plan/layout.ts";
import { planChanges } from "../../plan/make-plan.ts";
import { nextLayout, readRecord, writeRecord } from "../../plan/record.ts";
import { parseModel } from "../../schema/load.ts";
import { datasetNames } from "../../sql/names.ts";
import { car, dimension, schemaOf, trip } from "./schemas.ts";

const modelOf = (text: string) => parseModel(text, { onWarning: () => undefined });
const layout = (text: string): Layout => layoutOf(modelOf(text), datasetNames());
const asJson = (value: unknown): unknown => JSON.parse(JSON.stringify(value));
const plan = (previous: Layout, wanted: Layout): string[] =>
  planChanges(previous, wanted, { previous }).map((change) => `${change.class}: ${change.summary}`);

describe("the record of a deploy", () => {
  const plain = layout(trip(["a STRING"], "description: d"));
  const extra = { name: "extra", type: "DATE", mode: "NULLABLE" } as const;
  const transformed = {
    ...plain,
    bigquery: plain.bigquery.map(({ description: _removed, ...table }) => ({
      ...table,
      fields: [...table.fields, extra],
      clustering: ["a"],
    })),
  };

  it("reads back as it was written, with any store off", () => {
    const off = layoutOf(modelOf(car([])), datasetNames("x"), { bigquery: false, datastore: false });
    for (const written of [transformed, off]) assert.deepEqual(readRecord(writeRecord(written)), asJson(written));
  });

  it("carries what the transforms did over to the next schema", () => {
    const deployed = readRecord(writeRecord(transformed));
    const next = nextLayout(deployed, modelOf(trip(["a STRING", "b STRING"], "description: d")));
    assert.deepEqual(plan(deployed, next), ["safe: Add b STRING"]);
  });

  it("keeps the tables that another release derived, and takes none of them for a transform's work", () => {
    const { model } = layout(car(["a STRING"]));
    const deployed = readRecord(writeRecord({ ...layout(car(["a STRING, length: 100"])), model }));
    assert.equal(deployed.mysql![0]!.columns[1]!.type, "varchar(100)");
    assert.equal(nextLayout(deployed, model).mysql![0]!.columns[1]!.type, "varchar(255)");
  });

  it("finds each entry's tables by what they are for", () => {
    const wanted = layout(schemaOf([dimension("car", []), dimension("van", [])]));
    const added = { ...wanted.mysql![1]!, table: "car_more", role: "more" as never };
    const deployed = readRecord(writeRecord({ ...wanted, mysql: wanted.mysql!.toSpliced(2, 0, added) }));
    assert.deepEqual(
      [...tablesByEntry(deployed).values()].map(({ mysql }) => mysql.map(({ table }) => table).join()),
      ["car,car_staging,car_more", "van,van_staging"],
    );
  });

  it("stores a column's description once", () => {
    assert.equal(writeRecord(layout(car(["a STRING, description: Its plate"]))).split("Its plate").length, 2);
  });

  it("tells a newer format from an older one", () => {
    assert.throws(() => readRecord('{"version": 3}'), /format 3, from a newer release.*Upgrade/);
    assert.throws(() => readRecord('{"version": 0}'), /format 0, older than any release/);
  });

  describe("of release 1", () => {
    // Written, and read back into `meaning`, by release 1 itself. Never edit it.
    const { record, meaning } = JSON.parse(
      readFileSync(new URL("../fixtures/record-of-release-1.json", import.meta.url), "utf8"),
    );
    const deployed = readRecord(record);

    it("means what it meant then", () => {
      const { bigquery, mysql, datastore } = deployed;
      const unpurposed = mysql!.map(({ of: _of, role: _role, ...table }) => table);
      assert.deepEqual({ bigquery, mysql: unpurposed, datastore }, meaning);
      assert.equal(tablesByEntry(deployed).get("country")!.mysql[0]!.table, "countries");
    });

    it("means the same when it is written again", () => {
      assert.deepEqual(readRecord(writeRecord(deployed)), deployed);
    });

    it("leaves only safe changes to make", () => {
      const changes = plan(deployed, nextLayout(deployed, deployed.model));
      assert.deepEqual(
        changes.filter((change) => !change.startsWith("safe")),
        [],
      );
    });
  });
});
