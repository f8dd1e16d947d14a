import assert from "node:assert/strict";
import { type ExistenceChecks, movedStores, type Placement } from "../../components/providers/placement.ts";

const place = (dataset: string) => ({ project: "acme", dataset, location: "EU" });
const DEPLOYED = {
  bigquery: { dimensions: place("dimensions"), facts: place("facts"), encryptionKeys: {} },
  mysql: {
    settings: { instance: "acme:europe-west1:starform", ipType: "PRIVATE", database: "dimensions", user: "starform" },
    encryptionKey: "",
    hasPrivateAddress: true,
  },
  datastore: { settings: { project: "acme", database: "(default)" }, location: "eur3" },
} satisfies Placement;

const answering = (answer: () => Promise<boolean>): ExistenceChecks => ({
  dataset: answer,
  table: answer,
  mysql: answer,
  datastore: answer,
});
const moved = (change: Placement, answer = async () => true, dropped: string[] = []) =>
  movedStores(DEPLOYED, { ...DEPLOYED, ...change }, dropped, answering(answer));

describe("a change that would move a store", () => {
  const CASES: [change: Placement, reason: string][] = [
    [
      { bigquery: { ...DEPLOYED.bigquery, facts: { ...place("facts"), project: "other" } } },
      "The facts dataset would change from acme.facts in eu to other.facts in eu",
    ],
    [
      { bigquery: { ...DEPLOYED.bigquery, encryptionKeys: { "facts.sale": "k" } } },
      "The encryption key of facts.sale would change from none to k",
    ],
    [
      { mysql: { ...DEPLOYED.mysql, encryptionKey: "k" } },
      "The Cloud SQL instance's encryption key would change from none to k",
    ],
    [
      { mysql: { ...DEPLOYED.mysql, hasPrivateAddress: false } },
      "The Cloud SQL instance would change from private to public only",
    ],
    [
      { datastore: { ...DEPLOYED.datastore, location: "nam5" } },
      "The Datastore database would change from (default) of acme in eur3 to (default) of acme in nam5",
    ],
    [{ mysql: undefined }, "mysql is deployed"],
  ];
  for (const [change, reason] of CASES) {
    it(`is refused if the store is or may be there: ${reason}`, async () => {
      assert.deepEqual(
        (await moved(change)).map((text) => text.split(",")[0]),
        [reason],
      );
      assert.deepEqual(await moved(change, async () => false), []);
      const [unsure = ""] = await moved(change, () => Promise.reject(new Error("Denied.")));
      assert.ok(unsure.startsWith(reason));
      assert.match(unsure, /not known whether it exists\. Denied\.\n.*pulumi stack rm/);
    });
  }

  it("passes for just the store that droppedStores names", async () => {
    const reasons = await moved({ mysql: undefined, datastore: undefined }, undefined, ["mysql"]);
    assert.deepEqual(
      reasons.map((text) => text.split(",")[0]),
      ["datastore is deployed"],
    );
  });
});
