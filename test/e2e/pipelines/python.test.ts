import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { ensureBeam, localEnvironment } from "../../../local/beam/index.ts";
import { bucketsDirectory } from "../../../local/paths.ts";
import { serverEnvironment } from "../../../local/servers/index.ts";
import { manifestObject } from "../../../manifest/launch.ts";
import { pipelineTables } from "../../../manifest/manifest.ts";
import { TEMPLATES } from "../../../manifest/templates.ts";
import { REPOSITORY } from "../../support/cli.ts";
import { withDatastore } from "../../support/datastore.ts";
import { collect, declareTests, type PytestCommand } from "../../support/pytest.ts";
import { useServers } from "../../support/servers.ts";
import { TestWarehouse } from "../../support/warehouse.ts";
import { rowCasesWarehouse } from "../cases/row-cases.ts";
import { manifestIn } from "./support.ts";

const OF_DATASTORE = "test/python/test_sync.py";

const schemaIn = (file: string): string => readFileSync(join(REPOSITORY, "test/python", file), "utf8");

/** Writes its manifests and these files to its bucket, and gives the bucket's folder. */
function prepare(warehouse: TestWarehouse, files: Readonly<Record<string, unknown>> = {}): string {
  const bucket = join(bucketsDirectory(process.env.STARFORM_LOCAL_SERVERS ?? ""), warehouse.settings.bigquery.project);
  const manifests = pipelineTables(warehouse.model).map(({ table }) => [
    manifestObject(table),
    manifestIn(warehouse, table),
  ]);
  for (const [path, content] of Object.entries({ ...Object.fromEntries(manifests), ...files })) {
    mkdirSync(dirname(join(bucket, path)), { recursive: true });
    writeFileSync(join(bucket, path), JSON.stringify(content));
  }
  return bucket;
}

/** The tests import the pipelines from the image's folder, as a local run does. */
async function pytest(env: Readonly<Record<string, string>>): Promise<PytestCommand> {
  const { python } = await ensureBeam(join(REPOSITORY, "pipelines/requirements/test.txt"));
  return {
    python,
    cwd: REPOSITORY,
    args: ["test/python", ...(withDatastore.isMet ? [] : [`--ignore=${OF_DATASTORE}`])],
    env: { ...process.env, ...localEnvironment({}), ...env },
  };
}

// No server runs yet, so the listing gets addresses that lead nowhere.
const collection = await collect(() => pytest(serverEnvironment("", {})));

describe("the Beam pipelines", () => {
  useServers();
  let star: TestWarehouse;

  before(async () => (star = await rowCasesWarehouse()));
  after(() => Promise.all([star.client.close(), star.stores.mysql.close()]));

  withDatastore.leavesOut(`pass ${OF_DATASTORE}`);

  describe("in Python", () => {
    declareTests(collection, async () => {
      const warehouse = await TestWarehouse.create(schemaIn("schema.yaml"));
      await warehouse.createViews();
      await Promise.all([warehouse.client.close(), warehouse.stores.mysql.close()]);
      return pytest({
        STARFORM_TEST_PREPARED: prepare(warehouse, { "templates.json": TEMPLATES }),
        STARFORM_TEST_STAR: prepare(star),
        STARFORM_TEST_STAR_PASSWORD: star.settings.mysql.password,
        STARFORM_MYSQL_PASSWORD: warehouse.settings.mysql.password,
      });
    });
  });
});
