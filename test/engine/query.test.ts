import assert from "node:assert/strict";
import { renderQuery } from "../../engine/query.ts";
import { manifestOfSchema, recordedCall, runOf } from "./support.ts";

const SCHEMA = `
facts:
  - { name: sale, unique_key: [id], source: { files: f }, schema: [{ name: id, type: INTEGER }] }
`;

describe("a query in a pipeline of one's own", () => {
  const manifest = manifestOfSchema(SCHEMA, "sale");
  const run = runOf({ ...manifest, pipeline: { ...manifest.pipeline, names: { sale: "`p`.`facts`.`sale`" } } });
  const render = (sql: string, call = recordedCall()) => renderQuery(run, { sql, dt: "2024-06-30" }, call);

  it("gets the date and the warehouse's tables", () => {
    assert.equal(
      render("SELECT '{dt}', '{{dt}}', r'\\d{4}' FROM `{sale}`"),
      "SELECT '2024-06-30', '{dt}', r'\\d{4}' FROM `p`.`facts`.`sale`",
    );
  });

  it("is refused for an unknown name, also in backticks", () => {
    for (const name of ["{sales}", "`{sales}`"])
      assert.throws(() => render(`SELECT 1\nFROM ${name}`), /Line 2 of the SQL uses {sales}.*Did you mean "sale"/);
  });

  it("keeps an unknown name in a string or a comment, with a warning", () => {
    const [sql, call] = ["SELECT REPLACE('it\\'s {user}', 'a', 'b')\n-- {later}", recordedCall()];
    assert.equal(render(sql, call), sql);
    assert.deepEqual(
      call.notices.map((notice) => notice.split(",")[0]),
      ["Line 1 of the SQL uses {user}", "Line 2 of the SQL uses {later}"],
    );
  });
});
