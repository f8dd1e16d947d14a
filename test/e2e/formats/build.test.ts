import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { gzipSync } from "node:zlib";
import { asReadKey } from "../../../rows/advice.ts";
import { bucketsDirectory } from "../../../local/paths.ts";
import { locateFiles } from "../../../stores/storage/locate.ts";
import { REPOSITORY } from "../../support/cli.ts";
import { uniqueName, useServers } from "../../support/servers.ts";
import { TestWarehouse } from "../../support/warehouse.ts";
import { ensureWriters } from "./support.ts";

/** A sale names its shop by its code, so it can be loaded only after it. */
const SHOP = `
dimensions:
  - name: Shop
    key: shop
    key_field: shop_key
    id_fields: [code]
    read: { file: shops }
    schema: [{ name: shop_key, type: INTEGER }, { name: code, type: STRING }, { name: region, type: STRING }]
  - name: Clerk
    key: clerk
    key_field: clerk_key
    read: { file: "clerks-*.csv" }
    schema: [{ name: clerk_key, type: INTEGER }]
facts:
  - name: sale
    unique_key: [sale_id]
    read: { file: sales.csv.gz }
    schema: [{ name: sale_id, type: INTEGER }, { name: shop_key, type: INTEGER }, { name: sold_on, type: DATE }]
  - name: note
    unique_key: [note_id]
    read: { file: notes.csv }
    schema: [{ name: note_id, type: INTEGER }]
checks:
  - { name: no sale before 2024, sql: "SELECT sale_id FROM {sale} WHERE sold_on < '2024-01-01'" }
`;

const FILES = {
  "shops/region=north/part-0.csv": "shop_key,code\n1,A\n",
  "shops/region=a%2Fb/part-0.csv": "shop_key,code\n2,B\n",
  "shops/_SUCCESS": "",
  "sales.csv.gz": gzipSync("sale_id,code,sold_on\n1,A,2024-03-01\n2,B,2023-03-01\n"),
  "notes.csv": "note_id\n1\n",
};

function write(folder: string, files: Record<string, string | Buffer>): string {
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

describe("a build", () => {
  useServers();
  const opened: TestWarehouse[] = [];
  let root: string;

  before(() => (root = mkdtempSync(join(tmpdir(), "starform-build-"))));
  after(async () => {
    rmSync(root, { recursive: true });
    await Promise.all(opened.flatMap(({ client, stores }) => [client.close(), stores.mysql.close()]));
  });

  async function create(schema: string): Promise<TestWarehouse> {
    opened.push(await TestWarehouse.create(schema));
    return opened.at(-1)!;
  }

  function bucketWith(files: Record<string, string | Buffer>): string {
    const bucket = uniqueName();
    write(join(bucketsDirectory(process.env.STARFORM_LOCAL_SERVERS!), bucket), files);
    return `gs://${bucket}`;
  }

  it("stops at a table that fails, and from a mended bucket loads each table after those it needs", async () => {
    const warehouse = await create(SHOP);
    const broken = write(join(root, "broken"), { ...FILES, "shops/late.csv": "shop_key,code,size\n3,C,1\n" });
    await assert.rejects(warehouse.client.build(broken, { wording: asReadKey }), ({ message }: Error) => {
      assert.match(message, /late.csv: .*"size".*set `ignore_unknown: true` in the table's `read`/s);
      assert.match(message, /\nThe build stopped at shop, before sale. It is safe to run again.$/);
      return true;
    });
    assert.deepEqual(await warehouse.rows("shop"), { bigquery: [], mysql: [] });
    assert.deepEqual(await warehouse.rows("sale"), { bigquery: [] });
    // It needs no other table, so it was begun beside the shop.
    assert.deepEqual(await warehouse.rows("note"), { bigquery: [{ note_id: "1" }] });

    const notices: string[] = [];
    const bucket = bucketWith(FILES);
    const { tables, skippedTables, checks } = await warehouse.client.build(bucket, {
      onNotice: (notice) => notices.push(notice),
    });
    assert.deepEqual(Object.fromEntries(tables.map(({ table, loaded }) => [table, loaded])), {
      shop: 2,
      sale: 2,
      note: 1,
    });
    assert.deepEqual([skippedTables, notices], [["clerk"], [`Skipped clerk: ${bucket} has no "clerks-*.csv".`]]);
    const shops = [
      { shop_key: "1", code: "A", region: "north" },
      { shop_key: "2", code: "B", region: "a/b" },
    ];
    assert.deepEqual(await warehouse.rows("shop"), { bigquery: shops, mysql: shops });
    assert.deepEqual(
      (await warehouse.rows("sale")).bigquery.map(({ shop_key }) => shop_key),
      ["1", "2"],
    );
    const failed = checks.filter(({ status }) => status !== "passed");
    assert.deepEqual(
      failed.map(({ name, count }) => [name, count]),
      [["no sale before 2024", 1]],
    );

    await assert.rejects(warehouse.client.build(root), /It has no table's file. Looked for: shops, clerks-\*.csv/);
    await assert.rejects(warehouse.client.build(join(root, "absent")), /There is no such folder/);
  });

  it("finds the same files on the disk and in a bucket", async () => {
    const names = [
      "a.csv",
      "a[1].csv",
      "b (2).txt",
      "d/a.csv",
      "d/_p=1/a.csv",
      "d/e/b.csv",
      "_x.csv",
      "d/_tmp/a.csv",
      ".a.csv",
    ];
    const files = Object.fromEntries(
      [...names.map((name) => `in/${name}`), "t/_delta_log/0.json", "t/a", "u/_SUCCESS"].map((name) => [name, "x"]),
    );
    const expected = {
      "in/a[1].csv": ["a[1].csv"],
      "in/_x.csv": ["_x.csv"],
      "in/d": ["d/_p=1/a.csv", "d/a.csv", "d/e/b.csv"],
      "in/d/e/": ["d/e/b.csv"],
      "in/*.csv": ["a.csv", "a[1].csv"],
      "in/_*": ["_x.csv"],
      "in/b (?).{txt,csv}": ["b (2).txt"],
      "in/*/a.csv": ["d/a.csv"],
      "in/**/a.csv": ["a.csv", "d/_p=1/a.csv", "d/a.csv"],
    };
    for (const base of [write(join(root, "found"), files), bucketWith(files)]) {
      for (const [path, wanted] of Object.entries(expected)) {
        const found = await locateFiles([`${base}/${path}`]);
        assert.deepEqual(
          found.map((file) => file.path),
          wanted.map((name) => `${base}/in/${name}`),
        );
      }
      await assert.rejects(locateFiles([`${base}/in/*.json`]), /in\/\*.json: There is no such file/);
      await assert.rejects(locateFiles([`${base}/t`]), /It is a Delta Lake table/);
      await assert.rejects(locateFiles([`${base}/u`]), /The folder has no files/);
    }
    await assert.rejects(locateFiles(["s3://bucket/a.csv"]), /Only this machine's files and gs:\/\/ paths/);
  });

  it("takes TPC-H's files as they are generated, and query 6 gives the known answer", async () => {
    const folder = join(root, "tpch");
    execFileSync(join((await ensureWriters()).bin, "tpchgen-cli"), ["-s", "0.01", "--output-dir", folder]);
    const warehouse = await create(readFileSync(join(REPOSITORY, "examples/tpch/schema.yaml"), "utf8"));
    const { tables, checks } = await warehouse.client.build(folder);
    assert.deepEqual(Object.fromEntries(tables.map(({ table, loaded }) => [table, loaded])), {
      region: 5,
      nation: 25,
      supplier: 100,
      customer: 1500,
      part: 2000,
      partsupp: 8000,
      orders: 15_000,
      lineitem: 60_175,
    });
    assert.deepEqual(new Set(checks.map(({ status }) => status)), new Set(["passed"]));
    const { client, datasets } = warehouse.stores.bigquery;
    const revenue = await client.query(`
      SELECT SUM(l_extendedprice * l_discount) AS revenue FROM ${datasets.facts}.lineitem
      WHERE l_shipdate >= '1994-01-01' AND l_shipdate < '1995-01-01'
        AND l_discount BETWEEN 0.05 AND 0.07 AND l_quantity < 24`);
    assert.deepEqual(revenue, [{ revenue: "1193053.2253" }]);
  });
});
