import assert from "node:assert/strict";
import { asFlag } from "../../cli/read-options.ts";
import { advised } from "../../rows/advice.ts";
import type { Field } from "../../model/types.ts";
import { ExactNumber } from "../../rows/values/json-value.ts";
import { BadRow, convertValue, Refusal, rowConverter } from "../../rows/values/index.ts";
import { VALUE_CASES } from "./value-cases.ts";

const field = (type: Field["type"], more: Partial<Field> = {}): Field => ({
  name: "x",
  type,
  mode: "NULLABLE",
  ...more,
});

function reasonOf(result: unknown): string {
  assert.ok(result instanceof Refusal, `accepted as ${JSON.stringify(result)}`);
  return advised(result.reason, result.advice, asFlag);
}

describe("converting values", () => {
  for (const [type, cases] of Map.groupBy(VALUE_CASES, (entry) => entry.field.type)) {
    it(`reads or refuses each ${type} of the table`, () => {
      for (const entry of cases) {
        const column = field(type, entry.field);
        const result = convertValue(column, entry.raw, entry.options);
        if (entry.refused) {
          assert.ok(reasonOf(result).includes(entry.refused), `${JSON.stringify(entry)}: ${reasonOf(result)}`);
        } else {
          assert.deepEqual(result, entry.value, JSON.stringify(entry));
          assert.deepEqual(convertValue(column, result), result, `a second time: ${JSON.stringify(entry)}`);
        }
      }
    });
  }

  it("takes what only a program can give", () => {
    assert.equal(convertValue(field("STRING"), Buffer.from("zażółć")), "zażółć");
    assert.match(reasonOf(convertValue(field("STRING"), Buffer.from([0xff]))), /not UTF-8/);
    assert.equal(convertValue(field("BYTES"), new Uint8Array([255, 0])), "/wA=");
    assert.equal(convertValue(field("INTEGER"), 2n ** 63n - 1n), "9223372036854775807");
    assert.match(reasonOf(convertValue(field("INTEGER"), 2 ** 53)), /may already be rounded/);
    assert.equal(convertValue(field("INTEGER"), new ExactNumber("1e3")), "1000");
    assert.equal(convertValue(field("TIMESTAMP"), new Date(1)), "1970-01-01T00:00:00.001000Z");
    assert.match(reasonOf(convertValue(field("DATE"), new Date(NaN))), /invalid/);
    assert.equal(convertValue(field("FLOAT"), -Infinity), "-Infinity");
    assert.match(reasonOf(convertValue(field("JSON"), { a: NaN })), /NaN/);
  });

  it("names every problem of a row, with its path", () => {
    const lines = field("RECORD", { name: "lines", mode: "REPEATED", fields: [field("NUMERIC", { name: "price" })] });
    const convert = rowConverter([
      field("INTEGER", { name: "car_id", mode: "REQUIRED" }),
      field("STRING", { name: "constructor" }),
      lines,
    ]);
    assert.deepEqual(convert({ "Car ID ": 1 }), { car_id: "1", constructor: null, lines: [] });
    assert.deepEqual(
      convert({ lines: [{}, { price: "x" }], car_idd: 1 }),
      new BadRow([
        { column: "lines[1].price", reason: '"x" is not a number' },
        {
          column: "car_idd",
          reason: 'there is no such column. Did you mean "car_id"?',
          advice: { option: "ignoreUnknown", lead: "Add it to the schema, or" },
        },
        { column: "car_id", reason: "a value is required" },
      ]),
    );
    assert.deepEqual(
      convert({ car_id: 1, CAR_ID: 2 }),
      new BadRow([{ column: "car_id", reason: "it is given twice" }]),
    );
  });
});
