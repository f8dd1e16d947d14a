import { readFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { REPOSITORY } from "../../support/cli.ts";

/** An entry of `dimensions`. Its commit has every step but those of a partition. */
export const DESK = `
  - name: Desk
    key: desk
    key_field: desk_key
    id_fields: [desk_id]
    keys: hash
    missing: infer
    snapshot: true
    history: true
    source: { schedule: "0 3 * * *", sql: "SELECT 'a' AS desk_id, 'near {dt}' AS beside" }
    schema:
      - { name: desk_key, type: INTEGER }
      - { name: desk_id, type: STRING }
      - { name: timestamp, type: TIMESTAMP }
      - { name: beside_key, type: INTEGER, references: desk, from: beside }`;

/** The text of the manifest that release 2 wrote for the DAG of `DESK`, moved to this project and MySQL database. */
export const deskOfRelease2 = (project: string, database: string): string =>
  gunzipSync(readFileSync(join(REPOSITORY, "test/fixtures/manifests-2/sql/desk.json.gz")))
    .toString()
    .replaceAll("release-2-project", project)
    .replaceAll("release-2-database", database);
