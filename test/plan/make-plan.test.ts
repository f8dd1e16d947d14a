import assert from "node:assert/strict";
import { parseModel } from "../../schema/load.ts";
import type { Change } from "../../plan/change.ts";
import { planChanges } from "../../plan/make-plan.ts";
import { planEdit } from "../../plan/edit.ts";
import { type LiveLayout, type Layout, layoutOf } from "../../plan/layout.ts";
import { safeAlters } from "../../sql/mysql/alter.ts";
import { datasetNames } from "../../sql/names.ts";
import { car, columns, day, dimension, fact, schemaOf, trip } from "./schemas.ts";

const modelOf = (text: string) => parseModel(text, { onWarning: () => undefined });
const layout = (text: string, prefix?: string): Layout => layoutOf(modelOf(text), datasetNames(prefix));
const plan = (before: string, after: string): Change[] => planEdit(modelOf(before), modelOf(after));
const brief = (changes: readonly Change[]): string[] =>
  changes.map((change) => `${change.class}: ${change.summary}`).sort();

const timed = (partition: string, more = ""): string =>
  trip(["at TIMESTAMP", "n INTEGER"], `partition: ${partition}${more}`);
const days = (generator: string, ...fields: string[]): string =>
  schemaOf([day(generator, `schema: ${columns("day_key INTEGER", ...fields)}`)]);
const record = (...members: string[]): string => `r RECORD, fields: ${columns(...members)}`;
const listed = (...codes: string[]): string =>
  schemaOf([
    `{name: C, key: c, model_based: false, schema: ${columns("code STRING")}, rows: [${codes.map((code) => `{code: ${code}}`).join()}]}`,
  ]);
const versioned = (field: string, history: boolean): string =>
  car(["a TIMESTAMP", "b TIMESTAMP"], `version_field: ${field}, history: ${history}`);
const RANGE = "from: 2020-01-01, to: 2020-12-31";

const shop = (more = "", ...fields: string[]): string =>
  dimension(
    "shop",
    ["k INTEGER", "code STRING", "name STRING", "timestamp TIMESTAMP", ...fields],
    `key_field: k${more.includes("id_fields") ? "" : ", id_fields: [code]"}${more && `, ${more}`}`,
  );
const shops = (more?: string, ...fields: string[]): string => schemaOf([shop(more, ...fields)]);
const sales = (field: string, more = "", ofShop = "", top = ""): string =>
  schemaOf([shop(ofShop), day(RANGE)], [fact("sale", ["at TIMESTAMP", "on_day DATE", field], more)], top);
const OSLO = "time_zone: Europe/Oslo";

type Case = [before: string, after: string, ...expected: string[]];
/** A key turned on, and off again. */
const onAndOff = (off: string, on: string, turnedOn: string, turnedOff: string): Case[] => [
  [off, on, ...turnedOn.split("; ")],
  [on, off, ...turnedOff.split("; ")],
];

const LATER_KEYS: Case[] = [
  ...onAndOff(shops(), shops("keys: hash"), "refused: Make the keys by hash", "refused: Stop making the keys by hash"),
  [
    shops("keys: hash"),
    shops("keys: hash, id_fields: [name]"),
    "refused: Change id_fields from (code) to (name)",
    "safe: Update the indexes",
  ],
  ...onAndOff(
    shops(),
    shops("missing: unknown"),
    "safe: Change missing from the default to unknown",
    "safe: Change missing from unknown to the default",
  ),
  [
    car([], "missing: unknown"),
    car([]),
    "migrate: Make the row -1 and the placeholders ordinary rows",
    "safe: Change missing from unknown to the default",
  ],
  [
    schemaOf([day(RANGE, `missing: unknown, schema: ${columns("day_key INTEGER")}`)]),
    days(RANGE),
    "destructive: Remove the row -1",
    "safe: Change missing from unknown to the default",
  ],
  ...onAndOff(
    shops(),
    shops("snapshot: true"),
    "safe: Take each load as the whole table",
    "safe: Stop taking each load as the whole table",
  ),
  [shops(), shops("snapshot: false")],
  ...onAndOff(
    shops("history: true"),
    shops("history: true, track: [name]"),
    "safe: Show a new version only when name changes",
    "safe: Stop tracking columns",
  ),
  ...onAndOff(
    shops(),
    shops("delete_when: {op: D}"),
    "safe: Take a row whose op is D as a delete",
    "safe: Take no row as a delete",
  ),
  [
    shops(),
    shops("deleted_field: gone", "gone BOOLEAN"),
    "migrate: Add gone BOOLEAN",
    "safe: Keep deleted rows, with true in gone",
  ],
  ...onAndOff(
    shops("", "gone BOOLEAN"),
    shops("deleted_field: gone", "gone BOOLEAN"),
    "migrate: Fill gone, the deleted_field; safe: Keep deleted rows, with true in gone",
    "destructive: Remove the rows that gone marks as deleted",
  ),
  [
    shops("deleted_field: gone", "gone BOOLEAN"),
    shops("deleted_field: shut", "shut BOOLEAN, renamed_from: gone"),
    "migrate: Rename gone to shut",
  ],
  [
    shops("snapshot: true"),
    shops("snapshot: true, version_field: false"),
    "destructive: Tell the newer row by the order of loading",
  ],
  ...onAndOff(
    shops(),
    shops("read: {delimiter: ';'}"),
    "safe: Change how its files are read",
    "safe: Change how its files are read",
  ),
  ...onAndOff(
    shops("", "a STRING"),
    shops("", "a STRING, from: b"),
    "safe: Fill a from b",
    "safe: Fill a from its usual column",
  ),
  ...onAndOff(
    shops("source: {datastore: true}"),
    shops("source: {datastore: true, since: true}"),
    "safe: Sync only the newer entities",
    "safe: Sync every entity",
  ),
  ...onAndOff(
    timed("{field: at}", ", unique_key: [n]"),
    timed("{field: at, moves_within: 3}", ", unique_key: [n]"),
    "safe: Look for a staged key only within 3 days",
    "safe: Look for a staged key in every partition",
  ),
  ...onAndOff(
    sales("n INTEGER"),
    sales("n INTEGER", "as_of: at"),
    "safe: Show each dimension as it was at at",
    "safe: Show each dimension as it is now",
  ),
  ...onAndOff(
    sales("s INTEGER", "cluster: false"),
    sales("s INTEGER, references: shop", "cluster: false"),
    "safe: Join s to shop",
    "safe: Stop joining s to shop",
  ),
  [
    sales("s INTEGER", "cluster: false", "keys: hash"),
    sales("s INTEGER, references: shop", "cluster: false", "keys: hash"),
    "refused: Join s to shop",
  ],
  ...onAndOff(
    sales("day_key INTEGER, from: at"),
    sales("day_key INTEGER, from: at", "", "", OSLO),
    "refused: Change the time zone from UTC to Europe/Oslo",
    "refused: Change the time zone from Europe/Oslo to UTC",
  ),
  [sales("day_key INTEGER, from: on_day"), sales("day_key INTEGER, from: on_day", "", "", OSLO)],
  [sales("day_key INTEGER, from: at"), sales("day_key INTEGER, from: at", "", "", "time_zone: UTC")],
];

describe("the plan for an edit", () => {
  const cases: Case[] = [
    [car(["a STRING", "b DATE"]), car(["b DATE", "a string"])],
    [versioned("a", true), versioned("b", true), "refused: Tell the newer row by b"],
    [versioned("a", true), versioned("b", false), "destructive: Turn history off", "safe: Tell the newer row by b"],
    [versioned("b", false), versioned("b", true), "migrate: Turn history on"],
    [versioned("a", false), versioned("b", false), "safe: Tell the newer row by b"],
    [car(["a STRING"]), car(["n INTEGER", "a STRING"]), "safe: Add n INTEGER"],
    [car([]), car(["n INTEGER, mode: REPEATED"]), "safe: Add n INTEGER REPEATED"],
    [car([]), car(["n INTEGER, mode: REQUIRED"]), "refused: Add n INTEGER REQUIRED"],
    [car([]), car(["n INTEGER, mode: REQUIRED, backfill: '1'"]), "migrate: Add n INTEGER REQUIRED"],
    [car([]), car(["n INTEGER, default_value_expression: '1'"]), "migrate: Add n INTEGER"],
    [
      car([]),
      schemaOf([dimension("car", [])], [fact("trip", ["n INTEGER, mode: REQUIRED"])]),
      "safe: Create the table trip",
    ],
    [car(["a STRING, mode: REQUIRED"]), car(["a STRING"]), "safe: Change a from REQUIRED to NULLABLE"],
    [car(["a STRING"]), car(["a STRING, mode: REQUIRED"]), "refused: Change a from NULLABLE to REQUIRED"],
    [trip(["a STRING"]), trip(["a STRING, mode: REPEATED"]), "refused: Change a from NULLABLE to REPEATED"],
    [car(["a STRING, length: 8"]), car(["a STRING, length: 9"]), "safe: Lengthen a from varchar(8) to varchar(9)"],
    [car(["a STRING, length: 8"]), car(["a STRING, length: 7"]), "refused: Shorten a from varchar(8) to varchar(7)"],
    [trip(["a STRING"]), trip(["a STRING, max_length: 7"]), "refused: Shorten a from any length to 7"],
    [car(["a INTEGER"]), car(["a NUMERIC"]), "migrate: Change a from INTEGER to NUMERIC"],
    [car(["a INTEGER"]), car(["a STRING"]), "migrate: Change a from INTEGER to STRING"],
    [car(["a INTEGER"]), car(["a STRING, length: 19"]), "refused: Change a from bigint to varchar(19)"],
    [car(["a NUMERIC"]), car(["a INTEGER"]), "refused: Change a from NUMERIC to INTEGER"],
    [car(["a INTEGER"]), car(["a FLOAT"]), "refused: Change a from INTEGER to FLOAT"],
    [car(["a DATETIME"]), car(["a TIMESTAMP"]), "refused: Change a from DATETIME to TIMESTAMP"],
    [
      trip(["a NUMERIC, precision: 5, scale: 2"]),
      trip(["a NUMERIC, precision: 6, scale: 3"]),
      "migrate: Change a from NUMERIC(5, 2) to NUMERIC(6, 3)",
    ],
    [
      trip(["a NUMERIC, precision: 5, scale: 2"]),
      trip(["a NUMERIC, precision: 5, scale: 3"]),
      "refused: Change a from NUMERIC(5, 2) to NUMERIC(5, 3)",
    ],
    [car(["a STRING"]), car(["a STRING, description: x"]), "safe: Update the description of a"],
    [car(["a STRING"]), car([]), "refused: Drop a"],
    [car(["a STRING"]), car([], "dropped: [a]"), "destructive: Drop a"],
    [car([]), car([], "dropped: [a]")],
    [car(["a STRING"]), car(["b STRING"], "dropped: [a]"), "destructive: Drop a", "safe: Add b STRING"],
    [car(["a STRING"]), car(["A STRING"]), "refused: Drop a", "safe: Add A STRING"],
    [car(["a STRING"]), car(["b STRING, renamed_from: a"]), "migrate: Rename a to b"],
    [car(["b STRING"]), car(["b STRING, renamed_from: a"])],
    [car([]), car(["b STRING, renamed_from: a"]), "safe: Add b STRING"],
    [
      car(["name STRING"]),
      car(["b STRING, renamed_from: nmae"], "dropped: [name]"),
      "refused: Drop name",
      "safe: Add b STRING",
    ],
    [car(["a STRING", "b STRING"]), car(["b STRING, renamed_from: a"]), "migrate: Rename a to b", "refused: Drop b"],
    [
      car(["a STRING", "b STRING"]),
      car(["b STRING, renamed_from: a", "c STRING, renamed_from: b"]),
      "migrate: Rename a to b",
      "migrate: Rename b to c",
    ],
    [
      car(["a STRING, renamed_from: x", "b STRING, renamed_from: y"]),
      car(["a STRING, renamed_from: b", "b STRING, renamed_from: a"]),
      "migrate: Rename a to b",
      "migrate: Rename b to a",
    ],
    [
      car(["a STRING, renamed_from: b", "b STRING, renamed_from: a"]),
      car(["a STRING, renamed_from: b", "b STRING, renamed_from: a", "c DATE"]),
      "safe: Add c DATE",
    ],
    [car(["a STRING, renamed_from: b", "b STRING, renamed_from: a"]), car(["a STRING", "b STRING, renamed_from: a"])],
    [
      car(["b STRING, renamed_from: a", "a STRING"]),
      car(["b STRING, renamed_from: a", "a STRING", "c DATE"]),
      "safe: Add c DATE",
    ],
    [car(["b STRING, renamed_from: a"]), car(["a STRING, renamed_from: b"]), "migrate: Rename b to a"],
    [car(["a STRING"]), car(["c STRING, renamed_from: [b, a]"]), "migrate: Rename a to c"],
    [car(["a STRING"]), car(["c STRING, renamed_from: b"]), "refused: Drop a", "safe: Add c STRING"],
    [car([record("a STRING")]), car([record("b DATE", "a STRING")]), "safe: Add r.b DATE"],
    [car([record("a STRING", "b DATE")]), car([record("a STRING")]), "refused: Drop r.b"],
    [car([record("a STRING")]), car([record("a STRING", "b DATE, mode: REQUIRED")]), "refused: Add r.b DATE REQUIRED"],
    [
      trip(["a STRING", "b STRING"], "unique_key: [a]"),
      trip(["a STRING", "b STRING"], "unique_key: [a, b]"),
      "refused: Change the key from (a) to (a, b)",
      "safe: Update the declared primary and foreign keys",
    ],
    [
      trip(["a STRING"], "unique_key: [a]"),
      trip(["b STRING, renamed_from: a"], "unique_key: [b]"),
      "migrate: Rename a to b",
    ],
    [
      car(["a STRING", "b STRING"], "id_fields: [a]"),
      car(["a STRING", "b STRING"], "id_fields: [b]"),
      "refused: Change id_fields from (a) to (b)",
      "safe: Update the indexes",
    ],
    [
      car([]),
      schemaOf([dimension("van", ["a STRING", "b STRING"])]),
      "refused: Drop the table car",
      "safe: Create the table van",
    ],
    [
      car([]),
      schemaOf([], [fact("trip", ["a STRING"])], "dropped: [car]"),
      "destructive: Drop the table car",
      "safe: Create the table trip",
    ],
    [
      trip(["a STRING"]),
      schemaOf([], [fact("ride", ["a STRING"], "renamed_from: trip")]),
      "migrate: Rename the table trip to ride",
    ],
    [car([]), schemaOf([], [fact("car", ["id INTEGER"])]), "refused: Turn a model dimension into a fact"],
    [
      timed("{field: at}"),
      timed("{field: at, by: month}"),
      "migrate: Change the partitioning from at by day to at by month",
    ],
    [
      timed("{field: at}"),
      timed("{field: at, require_filter: true}", ", cluster: [n]"),
      "safe: Cluster on n",
      "safe: Update the need for a partition filter",
    ],
    [timed("{field: at}"), timed("{field: at, expire_days: 9}"), "destructive: Expire partitions after 9 days"],
    [
      timed("{field: at, expire_days: 9}"),
      timed("{field: at, expire_days: 8}"),
      "destructive: Expire partitions after 8 days",
    ],
    [
      timed("{field: at, expire_days: 9}"),
      timed("{field: at, expire_days: 10}"),
      "safe: Expire partitions after 10 days",
    ],
    [timed("{field: at, expire_days: 9}"), timed("{field: at}"), "migrate: Keep partitions for ever"],
    [car(["timestamp TIMESTAMP"]), car(["timestamp TIMESTAMP"], "history: true"), "migrate: Turn history on"],
    [car(["timestamp TIMESTAMP"], "history: true"), car(["timestamp TIMESTAMP"]), "destructive: Turn history off"],
    [
      days(RANGE),
      days("from: 2019-01-01, to: 2020-12-31", "year INTEGER"),
      "safe: Add year INTEGER",
      "safe: Seed the rows again",
    ],
    [days(RANGE), days("from: 2019-01-01, to: 2020-06-30"), "destructive: Remove the days after 2020-06-30"],
    [
      days(RANGE, "year INTEGER"),
      days(RANGE, "month INTEGER, mode: REQUIRED"),
      "destructive: Drop year",
      "migrate: Add month INTEGER REQUIRED",
    ],
    [listed("a", "b"), listed("b", "c"), "destructive: Remove 1 row that is no longer listed"],
    [
      car(["a STRING"]),
      car(["a STRING"], "ancestor: {kind: K, lookup: k}, index_fields: [a]"),
      "safe: Add the ancestor indexes of CAR on a",
      "safe: Store new entities under K",
      "safe: Update the indexes",
    ],
    ...LATER_KEYS,
  ];
  cases.forEach(([before, after, ...expected], index) => {
    it(`${index + 1}: ${expected.join("; ") || "is empty"}`, () => {
      assert.deepEqual(brief(plan(before, after)), expected);
      assert.deepEqual(planChanges(layout(after), layout(after), { previous: layout(after) }), []);
    });
  });

  it("suggests renamed_from for a drop and an add of one type, and only then", () => {
    const remedy = (after: string[]): unknown =>
      plan(car(["car_name STRING"]), car(after)).find(({ kind }) => kind === "drop-column")?.remedy;
    const consent = "To lose them, add `dropped: [car_name]` to car.";
    assert.equal(
      remedy(["zone STRING", "model_name STRING"]),
      `If model_name is its new name, add \`renamed_from: car_name\` to model_name. ${consent}`,
    );
    assert.equal(remedy(["model_name INTEGER"]), consent);
  });

  it("gives one change for an edit, with the statements for every table that it reaches", () => {
    const [change, ...others] = plan(car(["a STRING"]), car(["b STRING, renamed_from: a"]));
    assert.deepEqual(others, []);
    assert.deepEqual(
      change!.statements.map(({ sql }) => sql),
      [
        "ALTER TABLE `dimensions`.`car` RENAME COLUMN `a` TO `b`",
        "ALTER TABLE `dimensions`.`car_staging` RENAME COLUMN `a` TO `b`",
        "ALTER TABLE `car` CHANGE COLUMN `a` `b` varchar(255) NULL",
        "ALTER TABLE `car_staging` CHANGE COLUMN `a` `b` varchar(255) NULL",
      ],
    );
  });
});

describe("the plan against live stores", () => {
  const against = (found: LiveLayout, deployed: string, file = deployed, adopt?: string[]): string[] =>
    brief(planChanges(found, layout(file), { previous: layout(deployed), adopt }));
  const unlabelled = ({ bigquery }: Layout): LiveLayout => ({
    bigquery: bigquery.map((table) => ({ ...table, labels: {} })),
  });

  it("tells what was added by hand from what was removed from the file", () => {
    const found = layout(trip(["a STRING", "b STRING"]));
    assert.deepEqual(against(found, trip(["a STRING"])), [
      "drift: b is not in the file",
      "drift: b is not in the file",
    ]);
    assert.deepEqual(against(found, trip(["a STRING", "b STRING"]), trip(["a STRING"])), ["refused: Drop b"]);
    assert.deepEqual(brief(planChanges(found, layout(trip(["a STRING"])))), ["refused: Drop b"]);
  });

  it("keeps a MySQL column that was widened by hand", () => {
    assert.deepEqual(
      new Set(against(layout(car(["a STRING, length: 99"])), car(["a STRING, length: 9"]))),
      new Set(["drift: a is varchar(99), not varchar(9)"]),
    );
  });

  it("has the state corrected after a change that was made by hand to match the file", () => {
    for (const file of [trip(["a NUMERIC", "b STRING"]), trip(["a INTEGER, mode: REQUIRED", "b STRING"])]) {
      assert.deepEqual(against(layout(file), trip(["a INTEGER", "b STRING"]), file), [
        "migrate: Bring Pulumi's state up to date",
      ]);
    }
    const renamed = trip(["a INTEGER", "c STRING"]);
    assert.deepEqual(against(layout(renamed), trip(["a INTEGER", "b STRING"]), renamed), [
      "migrate: Take over c, with its values",
    ]);
  });

  it("lets a new column be taken out again after the deploy that was to add it failed", () => {
    const file = trip(["a INTEGER"]);
    assert.deepEqual(against(layout(file), trip(["a INTEGER", "b STRING"]), file), []);
  });

  it("takes over a table that is not the stack's only if it is adopted", () => {
    const [deployed, file] = [
      trip(["a STRING"]),
      schemaOf([], [fact("trip", ["a STRING"]), fact("ride", ["a STRING"])]),
    ];
    const found = unlabelled(layout(file));
    assert.deepEqual(against(found, deployed), [
      "drift: The table ride is not in the file",
      "drift: The table ride_staging is not in the file",
    ]);
    assert.ok(against(found, deployed, file).includes("refused: Take over facts.ride and facts.ride_staging"));
    assert.deepEqual(against(found, deployed, file, ["ride", "ride_staging"]), []);
  });

  it("refuses a move to another dataset", () => {
    const previous = layout(trip(["a STRING"]));
    assert.deepEqual(brief(planChanges(previous, layout(trip(["a STRING"]), "dev"), { previous })), [
      "refused: Move facts.trip to dev_facts.trip",
    ]);
  });
});

describe("the safe ALTERs of a MySQL table", () => {
  const table = (fields: string[], more = "") => layout(car(fields, more)).mysql![0]!;

  it("never drop, narrow or tighten a column", () => {
    const live = table(["a STRING, length: 9", "b STRING", "c NUMERIC"]);
    assert.deepEqual(safeAlters(live, table(["a STRING, length: 8, mode: REQUIRED", "c INTEGER"])), []);
  });

  it("add columns on their own, and drop only indexes that were deployed", () => {
    const [live, previous] = ["[a, b]", "[a]"].map((indexed) =>
      table(["a STRING", "b STRING"], `index_fields: ${indexed}`),
    );
    assert.deepEqual(
      safeAlters(live!, table(["a STRING, length: 300", "b STRING", "c DATE"], "index_fields: [c]"), previous),
      [
        "ALTER TABLE `car` ADD COLUMN `c` date NULL",
        "ALTER TABLE `car` MODIFY COLUMN `a` varchar(300) NULL, DROP INDEX `ix_a`, ADD INDEX `ix_c` (`c`)",
      ],
    );
  });
});
