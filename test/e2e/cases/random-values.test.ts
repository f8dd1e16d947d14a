import assert from "node:assert/strict";
import { isDeepStrictEqual } from "node:util";
import fc from "fast-check";
import type { Field, FieldType } from "../../../model/types.ts";
import { convertValue } from "../../../rows/values/index.ts";
import { stringLiteral } from "../../../sql/bigquery/quote.ts";
import { VALUE_CASES } from "../../rows/value-cases.ts";
import { convertOnReference, type Outcome } from "./reference.ts";

const SAMPLING = {
  seed: Number(process.env.STARFORM_TEST_SEED ?? 6),
  numRuns: Number(process.env.STARFORM_TEST_RUNS ?? 1000),
  unbiased: true,
};

const fieldOf = (type: FieldType): Field => ({ name: "x", type, mode: "NULLABLE" });

/** The texts of the shared cases and of their values, each with a character or two changed. */
function textsOf(type: FieldType): string[] {
  const texts = VALUE_CASES.filter(({ field }) => field.type === type && field.mode !== "REPEATED")
    .flatMap(({ raw, value }) => [raw, value])
    .filter((text) => typeof text === "string");
  const edit = fc.tuple(fc.nat(999), fc.nat(1), fc.constantFrom(..."001234599 .,-+:eETZ\n", ""));
  const mutation = fc.tuple(fc.constantFrom(...texts), fc.array(edit, { maxLength: 2 }));
  return fc.sample(mutation, SAMPLING).map(([text, edits]) => {
    const characters = [...text];
    for (const [at, removed, piece] of edits) characters.splice(at % (characters.length + 1), removed, piece);
    return characters.join("");
  });
}

/** Doubles of up to 17 digits, from the very small to those that have lost their last whole digits. */
function doubles(): number[] {
  const parts = fc.tuple(fc.bigInt(-(10n ** 17n), 10n ** 17n), fc.integer({ min: 1, max: 18 }), fc.nat(24));
  return fc.sample(parts, SAMPLING).map(([digits, length, power]) => {
    const short = String(digits).slice(0, length + 1);
    return Number(`${short}e${power - 20}`);
  });
}

describe("a SQL source's conversion of random values, on Google's reference implementation", () => {
  const fromText = [
    "INTEGER",
    "NUMERIC",
    "BIGNUMERIC",
    "FLOAT",
    "BOOLEAN",
    "DATE",
    "TIME",
    "DATETIME",
    "TIMESTAMP",
  ] as const;
  const columns = [
    ...fromText.map((type) => ({ type, from: "STRING" as const, raws: textsOf(type) })),
    ...(["INTEGER", "NUMERIC", "BIGNUMERIC"] as const).map((type) => ({
      type,
      from: "FLOAT" as const,
      raws: doubles(),
    })),
  ];
  let outcomes: Outcome[][];

  before(async () => {
    const literal = (raw: string | number): string =>
      typeof raw === "string" ? stringLiteral(raw) : raw.toExponential();
    outcomes = await convertOnReference(
      columns.map(({ type, from, raws }) => ({ field: fieldOf(type), mysql: false, from, given: raws.map(literal) })),
    );
  });

  for (const [index, { type, from, raws }] of columns.entries()) {
    it(`makes of a ${from} the ${type} that a load makes, or refuses it`, () => {
      const taken = raws.flatMap((raw, place) => {
        const outcome = outcomes[index]![place]!;
        return "value" in outcome ? { raw, sql: outcome.value, load: convertValue(fieldOf(type), raw) } : [];
      });
      assert.ok(taken.length > 0, JSON.stringify(outcomes[index]![0]));
      assert.deepEqual(taken.filter(({ sql, load }) => !isDeepStrictEqual(sql, load)).slice(0, 5), []);
    });
  }
});
