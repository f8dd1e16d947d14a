import assert from "node:assert/strict";
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { parseModel } from "../../schema/load.ts";
import { writeImageContext } from "../../manifest/image.ts";
import { REPOSITORY } from "../support/cli.ts";

describe("the image's build context", () => {
  let folder: string;
  beforeEach(() => (folder = mkdtempSync(join(tmpdir(), "starform-image-"))));
  afterEach(() => rmSync(folder, { recursive: true }));

  function write(transform: string, files: Record<string, string>): string {
    for (const [path, text] of Object.entries(files)) {
      mkdirSync(dirname(join(folder, path)), { recursive: true });
      writeFileSync(join(folder, path), text);
    }
    const schema = `facts: [{name: f, source: {files: x, transform: "${transform}"}, schema: [{name: n, type: INTEGER}]}]`;
    return writeImageContext(parseModel(schema, { onWarning: () => undefined }), folder, join(folder, "context"));
  }
  const read = (path: string): string => readFileSync(join(folder, "context", path), "utf8");

  it("holds the transforms and their requirements, and nothing else of the project", () => {
    const wanted = ["helpers.py", "jobs", "jobs/clean.py", "jobs/rates.csv", "requirements.txt"];
    const others = ["Pulumi.prod.yaml", "key.json", "data/a.py", "jobs/.env", "jobs/__pycache__/clean.pyc"];
    write(
      "jobs.clean:run",
      Object.fromEntries([...wanted, ...others].filter((path) => path !== "jobs").map((path) => [path, path])),
    );
    assert.deepEqual(readdirSync(join(folder, "context/transforms"), { recursive: true }).sort(), wanted);
    assert.equal(read("transforms/requirements.txt"), "requirements.txt");
  });

  it("has a hash that follows only what it holds", () => {
    const first = write("clean:run", { "clean.py": "1" });
    assert.equal(write("clean:run", { "notes.txt": "" }), first);
    assert.notEqual(write("clean:run", { "clean.py": "2" }), first);
  });

  it("gives the workers the pinned Beam", () => {
    write("clean:run", { "clean.py": "" });
    const [, version] = /^apache-beam==(\S+)/m.exec(read("requirements/runtime.txt")) ?? [];
    assert.match(read("Dockerfile"), new RegExp(`_sdk:${version}[ @]`));
  });

  // Only Beam asks for these now. If a new Beam drops one, name it in runtime.in.
  it("keeps the packages that Starform once added, which a transform may import", () => {
    write("clean:run", { "clean.py": "" });
    for (const name of ["cloud-sql-python-connector", "google-cloud-secret-manager", "pymysql"])
      assert.match(read("requirements/runtime.txt"), new RegExp(`^${name}==`, "m"));
  });

  it("starts from a full version of Python", () => {
    write("clean:run", { "clean.py": "" });
    assert.match(read("Dockerfile"), /^FROM python:3\.\d+\.\d+-slim-[a-z]+/m);
  });

  it("has the Node that the tests run on, which the package supports", () => {
    write("clean:run", { "clean.py": "" });
    const json = (path: string) => JSON.parse(readFileSync(join(REPOSITORY, path), "utf8"));
    const [, version = ""] = /^COPY --from=node:(\d+\.\d+\.\d+)-/m.exec(read("Dockerfile")) ?? [];
    assert.equal(version, json("package-lock.json").packages["node_modules/node"].version);
    const oldest = json("package.json").engines.node.replace(">=", "");
    assert.ok(version.localeCompare(oldest, "en", { numeric: true }) >= 0);
  });

  it("names a module that is missing", () => {
    assert.throws(() => write("jobs.clean:run", {}), /there is no .*jobs\/clean\.py/);
  });
});
