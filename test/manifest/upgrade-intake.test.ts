import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import type { PipelineIntake } from "../../manifest/intake.ts";
import { type OldIntake, upgradeIntake } from "../../manifest/upgrade-intake.ts";
import { checked, manifestOfSchema, recordedCall, recordsWork, runOf } from "../engine/support.ts";

const fixture = (name: string): string =>
  readFileSync(join(import.meta.dirname, "../fixtures/old-row-rules", name), "utf8");
const oldRules = (version: number) => JSON.parse(fixture(`version-${version}.json`)) as Record<string, OldIntake>;

/** Without what the old manifests did not record, and the engine does not read. */
function comparable({ fields, rules }: PipelineIntake): unknown {
  const bare = ({ name, type }: { name: string; type: string }) => ({ name, type });
  const lookups = rules.lookups.map(({ table, found, by }) => ({ table, type: found.type, by: by.map(bare) }));
  const keys = rules.keys.map((key) => (key.kind === "member" ? { ...key, ids: key.ids.map(bare) } : key));
  return JSON.parse(JSON.stringify({ fields, ...rules, keys, lookups }));
}

describe("the row rules of an earlier manifest", () => {
  for (const version of [2, 3]) {
    for (const [table, old] of Object.entries(oldRules(version))) {
      it(`of version ${version} become today's for ${table}`, () => {
        // Version 2 checked no foreign key.
        const schema = fixture("schema.yaml").replace(version === 2 ? "foreign_keys: true" : "#", "#");
        const upgraded = upgradeIntake(table, old);
        assert.deepEqual(comparable(upgraded), comparable(manifestOfSchema(schema, table).pipeline));
        assert.deepEqual(
          upgraded.lookupQueries,
          old.keys.flatMap(({ query, filteredQuery }) => (query ? { all: query, filtered: filteredQuery } : [])),
        );
      });
    }
  }

  it("of version 1 still fill a fact's keys", async () => {
    const manifest = manifestOfSchema(fixture("schema-1.yaml"), "trip");
    const run = runOf({ ...manifest, pipeline: { ...manifest.pipeline, ...upgradeIntake("trip", oldRules(1).trip!) } });
    const { work, blob } = recordsWork([
      { trip_id: 1, car_id: "abc", timestamp: "2024-01-02T03:04:05Z" },
      { trip_id: 2 },
    ]);
    const { rows, letters } = await checked(run, { work, step: "s" }, recordedCall([blob], [[["abc", ["7", true]]]]));
    assert.deepEqual(
      rows.map((row) => [row.car_key, row.day_key, row.time_key]),
      [["7", "20240102", "30400"]],
    );
    assert.equal(letters[0]?._starform_rejected.problems[0]?.reason, "a value is required. Give it, or car_id");
  });
});
