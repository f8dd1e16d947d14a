import assert from "node:assert/strict";
import type { Placement } from "../../components/providers/placement.ts";
import { type AdoptedStores, type ProjectLookups, takenNames } from "../../components/providers/taken-names.ts";

const place = { project: "acme", dataset: "shop", location: "EU" };
const DATASET: Placement = { bigquery: { dimensions: place, facts: place, encryptionKeys: {} } };
const settings = { project: "acme", database: "(default)" };
const DATABASE: Placement = { datastore: { settings, location: "eur3" } };

function taken(
  before: Placement,
  after: Placement,
  claim: Partial<AdoptedStores> = {},
  stack?: string,
): Promise<string> {
  const around: ProjectLookups = {
    datastore: async () => true,
    datasetContents: async () => ({ stack, tables: ["sale"] }),
  };
  return takenNames(before, after, { stack: "p--dev", datasets: [], database: false, ...claim }, around).then(String);
}

describe("a store whose name is taken", () => {
  it("is refused on the deploy that would create it, and never on a later one", async () => {
    assert.match(await taken({}, DATASET), /^The dataset acme:shop exists, with sale.*`prefix`.*`adopt`\.$/);
    assert.match(await taken({}, DATABASE), /already has the database \(default\).*create: false.*`prefix`/);
    const both = { ...DATASET, ...DATABASE };
    for (const label of [undefined, "p--renamed"]) assert.equal(await taken(both, both, {}, label), "");
  });

  it("may be taken over, but not from another stack", async () => {
    for (const label of [undefined, "p--dev"])
      assert.equal(await taken({}, DATASET, { datasets: ["shop"] }, label), "");
    assert.match(await taken({}, DATASET, { datasets: ["shop"] }, "p--prod"), /belongs to the stack p--prod/);
    assert.equal(await taken({}, DATABASE, { database: true }), "");
    assert.equal(await taken({}, { datastore: { settings } }), "");
  });

  it("is left to the deploy where Google will not say", async () => {
    const denied = () => Promise.reject(new Error("The API is off."));
    const claim = { stack: "s", datasets: [], database: false };
    const around = { datastore: denied, datasetContents: denied };
    assert.deepEqual(await takenNames({}, { ...DATASET, ...DATABASE }, claim, around), []);
  });
});
