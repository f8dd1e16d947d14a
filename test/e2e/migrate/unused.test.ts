import assert from "node:assert/strict";
import { RefusedError } from "../../../model/errors.ts";
import { Journal } from "../../../stores/bigquery/journal.ts";
import { withSqlStores } from "../../../stores/sql-stores.ts";
import { car, dimension, fact, schemaOf } from "../../plan/schemas.ts";
import { withDatastore } from "../../support/datastore.ts";
import { TestProject } from "../../support/project.ts";
import { useServers } from "../../support/servers.ts";
import { useSites } from "./site.ts";

describe("a table that has never held a row", () => {
  useServers();
  const create = useSites();

  it("takes another key, type or kind, or leaves the file, in both stores and in Pulumi's state", async () => {
    const keyed = (key: string): string =>
      dimension("shop", ["k INTEGER", "a STRING", "b STRING"], `key_field: k, id_fields: [${key}]`);
    const project = await TestProject.create({
      schema: schemaOf(
        [dimension("car", ["a STRING"], "missing: unknown"), dimension("trip", ["n INTEGER"]), keyed("a")],
        [fact("old", ["n INTEGER"])],
      ),
    });
    const starform = async (code: number, ...args: string[]): Promise<string> => {
      const result = await project.starform(args);
      assert.equal(result.code, code, result.output);
      return result.output;
    };
    try {
      await project.up();
      project.write("rows.ndjson", JSON.stringify({ k: 1, a: "x" }));
      if (withDatastore.isMet) await starform(0, "load", "shop", "rows.ndjson", "--to", "datastore");
      const edited = (key: string): string =>
        schemaOf(
          [
            dimension("car", ["k INTEGER", "a DATE"], "key_field: k, id_fields: [a], keys: hash, missing: infer"),
            keyed(key),
          ],
          [fact("trip", ["n INTEGER"])],
        );
      project.writeSchema(edited("b"));
      const plan = await starform(withDatastore.isMet ? 3 : 0, "plan", "--stack", "local");
      assert.match(plan, /migrate +Turn a model dimension into a fact.*\n +trip has never held a row/);
      if (withDatastore.isMet)
        assert.match(plan, /refused +Change id_fields from \(a\) to \(b\)/, "its entities count");

      project.writeSchema(edited("a"));
      await assert.rejects(project.up(), /car has never held a row[^]*starform migrate/);
      await starform(0, "migrate", "--yes");
      const { steps } = await project.up();
      assert.deepEqual(
        steps.filter(({ op, name }) => /delete|replace/.test(op) && name.includes("-table-")),
        [],
      );
      assert.deepEqual((await project.preview()).steps, []);
      await withSqlStores(await project.stores(), async ({ bigquery, mysql }) => {
        const { dimensions, facts } = bigquery!.datasets;
        assert.deepEqual(await bigquery!.query(`SELECT * FROM ${dimensions}.car`), [{ k: "-1", a: null }]);
        assert.deepEqual(await mysql!.query("SELECT * FROM car"), [{ k: "-1", a: null }]);
        assert.deepEqual(await bigquery!.query(`SELECT n FROM ${facts}.trip`), []);
        assert.equal(await bigquery!.client.getTable({ dataset: dimensions, table: "trip" }), undefined);
        assert.equal(await bigquery!.client.getTable({ dataset: facts, table: "old" }), undefined);
        assert.deepEqual(await mysql!.query("SHOW TABLES LIKE 'trip%'"), []);
      });
    } finally {
      await project.dispose();
    }
  });

  it("is not one that is merely empty", async () => {
    const names = ["emptied", "waiting", "in_mysql", "own_row"];
    const schema = (type: string): string => schemaOf(names.map((name) => dimension(name, [`a ${type}`])));
    const site = await create(schema("STRING"), { emptied: [{ id: 1 }] });
    await site.bigquery("DELETE FROM dimensions.emptied WHERE TRUE; INSERT INTO dimensions.own_row (id) VALUES (-1)");
    await site.mysql("DELETE FROM emptied");
    await site.mysql("INSERT INTO in_mysql (id) VALUES (1)");
    await site.bigquery("INSERT INTO dimensions.waiting_staging (id) VALUES (1)");
    assert.deepEqual(
      (await site.plan(schema("DATE"))).map((change) => `${change.table}: ${change.class}`),
      names.map((name) => `${name}: refused`),
    );
  });

  it("keeps a row that arrives after the plan, or after the backup, and can be restored", async () => {
    const [before, after] = [car(["a STRING"]), car(["a DATE"])];
    const site = await create(before);
    const insert = async (): Promise<boolean> => Boolean(await site.mysql("INSERT INTO car VALUES (1, 'x')"));
    const onStep = async (summary: string): Promise<void> =>
      void (summary.startsWith("Set car aside") && (await insert()));
    for (const options of [{ confirm: insert }, { onStep }]) {
      await assert.rejects(site.migrate(after, options), RefusedError);
      assert.deepEqual(await site.mysql("SELECT * FROM car"), [{ id: "1", a: "x" }]);
      assert.deepEqual(await new Journal(site.warehouse.bigquery).entries(), []);
      await site.mysql("DELETE FROM car");
    }

    const { id } = (await site.change(after))!;
    await site.load("car", [{ id: 1, a: "2024-01-01" }]);
    await site.expect("car", [{ id: "1", a: "2024-01-01" }]);
    await site.restore(id);
    await site.up(before);
    await site.expect("car", []);
  });
});
