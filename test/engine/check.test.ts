import assert from "node:assert/strict";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { learn } from "../../engine/check.ts";
import { indexMembers, listLookups, type MemberEntry } from "../../engine/members.ts";
import { messageBatch } from "../../engine/messages.ts";
import type { Run } from "../../engine/run.ts";
import { describeFindings, judgeBadRows } from "../../engine/verdict.ts";
import { hashKey } from "../../model/keys.ts";
import { checked, manifestOfSchema, type Outcome, recordedCall, recordsWork, runOf } from "./support.ts";

const SCHEMA = `
dimensions:
  - { name: Day, key: day, model_based: false, generator: { from: 2024-01-01, to: 2024-12-31 } }
  - name: Car
    key: car
    key_field: car_key
    id_fields: [car_id]
    delete_when: { op: D }
    deleted_field: gone
    source: { files: cars }
    schema:
      - { name: car_key, type: INTEGER }
      - { name: car_id, type: STRING }
      - { name: twin_key, type: INTEGER, references: car, from: twin }
      - { name: gone, type: BOOLEAN }
  - name: Driver
    key: driver
    key_field: driver_key
    id_fields: [driver_id]
    keys: hash
    missing: infer
    schema: [{ name: driver_key, type: INTEGER }, { name: driver_id, type: STRING }]
facts:
  - name: trip
    unique_key: [trip_id]
    source: { files: trips, max_bad_rows: 1 }
    schema:
      - { name: trip_id, type: INTEGER }
      - { name: car_key, type: INTEGER }
      - { name: ratio, type: FLOAT }
  - name: shift
    unique_key: [shift_id]
    source: { files: shifts }
    schema:
      - { name: shift_id, type: INTEGER }
      - { name: driver_key, type: INTEGER }
      - { name: day_key, type: INTEGER }
  - name: ping
    unique_key: [ping_id]
    history: true
    track: all
    as_of: false
    source: { topic: pings }
    schema:
      - { name: ping_id, type: INTEGER }
      - { name: car_key, type: INTEGER }
      - { name: day_key, type: INTEGER }
      - { name: timestamp, type: TIMESTAMP }
`;

const CARS: MemberEntry[] = [
  ["red", ["1", true]],
  ["blue", ["2", false]],
  ["blue", ["3", true]],
  ["grey", ["4", true]],
  ["grey", ["5", true]],
];

const runFor = (table: string): Run => runOf(manifestOfSchema(SCHEMA, table));
const reasons = ({ letters }: Outcome) => letters.map((letter) => letter._starform_rejected.problems[0]?.reason);

describe("the row engine's check", () => {
  for (const isLarge of [false, true]) {
    it(`asks Beam once for ${isLarge ? "each id of a large dimension" : "a small dimension"}`, async () => {
      const run = runFor("trip");
      const trips = async (...cars: string[]) => {
        const { work, blob } = recordsWork(cars.map((car_id, trip_id) => ({ trip_id, car_id })));
        const call = recordedCall([blob], [CARS], { isLarge });
        const outcome = await checked(run, { work, step: "s" }, call);
        return [outcome.rows.map((row) => row.car_key), reasons(outcome), call.questions];
      };
      assert.deepEqual(await trips("red", "blue", "red", "grey"), [
        ["1", "3", "1"],
        ['car has 2 rows with car_id "grey". Give car_key itself'],
        [{ lookup: 0 }, ...(isLarge ? [{ lookup: 0, ids: ["red", "blue", "grey"] }] : [])],
      ]);
      assert.deepEqual(await trips("blue", "pink"), [
        ["3"],
        ['car has no row with car_id "pink". Load and merge car first'],
        isLarge ? [{ lookup: 0, ids: ["pink"] }] : [],
      ]);
    });
  }

  it("indexes a dimension's rows under the text that a look-up asks for", () => {
    const rows = [
      '{"found":{"\\u0000":["number","9007199254740993"]},"live":1,"id_0":"a"}',
      '{"found":2,"live":0,"id_0":"b"}',
    ];
    assert.deepEqual(indexMembers(runFor("trip"), { lookup: 0 }, recordedCall([rows.join("\n")])), [
      ["a", ["9007199254740993", true]],
      ["b", ["2", false]],
    ]);
  });

  it("finds the rows that another worker has read: any for a reference, and only earlier ones for a delete", async () => {
    const run = runFor("car");
    assert.deepEqual(
      listLookups(run).map(({ findsOwnRows }) => findsOwnRows),
      [true, true],
    );
    const first = recordsWork([
      { car_key: 10, car_id: "a", twin: "b" },
      { op: "D", car_id: "b" },
    ]);
    const second = recordsWork(
      [
        { car_key: 11, car_id: "b" },
        { op: "D", car_id: "a" },
      ],
      3,
    );
    const members: MemberEntry[][] = [[], []];
    for (const { work, blob } of [first, second]) {
      const call = recordedCall([blob]);
      await learn(run, { work }, call);
      for (const { item } of call.items as { item: { lookup: number; entries: MemberEntry[] } }[])
        members[item.lookup]?.push(...item.entries);
    }
    const [early, late] = await Promise.all(
      [first, second].map(({ work, blob }) => checked(run, { work, step: "s" }, recordedCall([blob], members))),
    );
    assert.deepEqual(early?.rows, [{ _starform_line: "100", car_key: "10", car_id: "a", twin_key: "11", gone: false }]);
    assert.deepEqual(early?.batches[0]?.findings, [{ kind: "unmatched", rows: 1 }]);
    assert.deepEqual(late?.rows[1], { _starform_line: "400", car_key: "10", _starform_op: "delete" });
  });

  it("takes all the rows that a transform makes of a record, or none, and then keeps the record as it was read", async () => {
    const run = runFor("shift");
    const { work, blob } = recordsWork([{ n: "two" }, { n: "none" }, { n: "one is bad" }, { n: "raised" }]);
    const outputs = [
      [
        { shift_id: 1, driver_id: "ann" },
        { shift_id: 2, driver_id: "ann", day_key: 20300101 },
      ],
      [],
      [{ shift_id: 3, driver_id: "bob", day_key: 20310101 }, { shift_id: 1.5 }],
      "the transform raised KeyError",
    ];
    const call = recordedCall([blob, outputs.map((output) => JSON.stringify(output)).join("\n")]);
    const outcome = await checked(run, { work, step: "s" }, call);
    const [batch] = outcome.batches;
    assert.deepEqual(
      outcome.rows.map((row) => [row._starform_line, row.shift_id]),
      [
        ["100", "1"],
        ["101", "2"],
      ],
    );
    assert.deepEqual([batch?.read, batch?.accepted], [4, 2]);
    assert.deepEqual(
      batch?.inferred.map((text) => JSON.parse(text)),
      [{ dimension: "driver", row: { driver_id: "ann", driver_key: hashKey(["ann"]) } }],
    );
    assert.match(
      describeFindings(run, { findings: batch?.findings ?? [] }).join(),
      /^In 1 row, day_key is 2030-01-01, outside/,
    );
    assert.deepEqual(outcome.letters[1], {
      _starform_rejected: { file: "f", line: 4, problems: [{ column: "", reason: "the transform raised KeyError" }] },
      n: "raised",
    });
    assert.match(reasons(outcome)[0] ?? "", /not a whole number/);
  });

  it("keeps a NaN in a dead letter, which would otherwise load as NULL once it is corrected", async () => {
    const { work, blob } = recordsWork([{ trip_id: "x", ratio: NaN }]);
    const { letters } = await checked(runFor("trip"), { work, step: "s" }, recordedCall([blob]));
    assert.equal((letters[0] as { ratio?: unknown }).ratio, "NaN");
  });

  it("orders rows that have no place by their content, the same in every attempt", async () => {
    const positions = async (...ids: number[]) => {
      const call = recordedCall([ids.map((ratio) => JSON.stringify({ trip_id: 1, ratio })).join("\n")]);
      const { rows } = await checked(runFor("trip"), { work: { kind: "records" }, step: "s" }, call);
      return Object.fromEntries(rows.map((row) => [row.ratio, row._starform_line]));
    };
    const once = await positions(1, 2);
    assert.notEqual(once[1], once[2]);
    assert.deepEqual(await positions(2, 1), once);
  });

  it("stamps a message with its time, gives it that Day, and holds only what may wait for a member", async () => {
    const messages = [
      '\ufeff{"ping_id": 1, "car_id": "red"}',
      '{"ping_id": 2, "car_id": "pink"}',
      '{"ping_id": 3, "car_id": "pink"}',
      '{"ping_id": 4, "car_id": "grey"}',
      Buffer.from([0x7b, 0xff]),
    ];
    const published = messages.map((_, index) => (Date.parse("2024-03-01T10:00:00Z") + index) * 1000 + 7);
    const request = { work: { kind: "messages", published }, step: "s", mayWait: [1, 2, 4, 5] } as const;
    const outcome = await checked(runFor("ping"), request, recordedCall(messages, [CARS]));
    const [{ _starform_line: position, ...row } = {}] = outcome.rows;
    assert.deepEqual(row, {
      ping_id: "1",
      car_key: "1",
      day_key: "20240301",
      timestamp: "2024-03-01T10:00:00.000007Z",
    });
    assert.match(String(position), /^1709287200000\d{3}000$/);
    assert.deepEqual(outcome.batches[0]?.held, [2]);
    assert.deepEqual(
      reasons(outcome).map((reason) => reason?.slice(0, 16)),
      ["car has no row w", "car has 2 rows w", "the message is n"],
    );
    assert.equal((outcome.letters[2]?._starform_rejected as { text?: string }).text, "{\\xff");
  });

  it("takes a stream's messages in the order in which they were published", async () => {
    const messages = ['{"car_key": 7, "car_id": "red"}', '{"op": "D", "car_id": "red"}'];
    const { records } = messageBatch(
      runFor("car"),
      { kind: "messages", published: [5e6, 1e6] },
      messages.map((text) => Buffer.from(text)),
    );
    assert.deepEqual(
      records.map(({ line }) => line),
      [2, 1],
    );
  });

  it("tells apart the records of one line, so that the later one wins", async () => {
    const folder = mkdtempSync(join(tmpdir(), "starform-line-"));
    const path = join(folder, "cars.json");
    writeFileSync(path, '[{"car_key":1,"car_id":"a"},{"car_key":1,"car_id":"b"}]');
    const work = { kind: "file", number: 0, file: { path } } as const;
    const { rows } = await checked(runFor("car"), { work, step: "s" }, recordedCall()).finally(() =>
      rmSync(folder, { recursive: true }),
    );
    assert.deepEqual(
      rows.map((row) => [row.car_id, row._starform_line]),
      [
        ["a", "16384"],
        ["b", "32768"],
      ],
    );
  });

  it("hands over wide rows a few at a time", async () => {
    const wide = "x".repeat(6 * 1024 * 1024);
    const { work, blob } = recordsWork([1, 2, 3, 4].map((car_key) => ({ car_key, car_id: wide })));
    const { batches } = await checked(runFor("car"), { work, step: "s" }, recordedCall([blob]));
    assert.deepEqual(
      batches.map(({ accepted }) => accepted),
      [3, 1],
    );
  });

  it("refuses a run with more bad records than it may have", () => {
    const note = { file: "f", line: 2, problems: [{ column: "trip_id", reason: "a value is required" }] };
    const bad = { letters: [JSON.stringify({ _starform_rejected: note })], files: "gs://b/rejects/*" };
    judgeBadRows(runFor("trip"), { ...bad, count: 1 });
    assert.throws(() => judgeBadRows(runFor("trip"), { ...bad, count: 2 }), {
      name: "InputError",
      message:
        "f, line 2, column trip_id: a value is required.\n" +
        "2 bad rows are more than max_bad_rows allows (1), so nothing was written. See gs://b/rejects/*",
    });
  });
});
