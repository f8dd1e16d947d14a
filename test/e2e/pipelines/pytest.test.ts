import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { ensureBeam } from "../../../local/beam/index.ts";
import { REPOSITORY } from "../../support/cli.ts";

const MIXED = `
import os, pytest
@pytest.fixture(scope="module")
def process(): return os.getpid()
@pytest.fixture
def untidy():
    yield
    raise RuntimeError("in teardown")
def test_passes(process): print("of another test")
def test_fails(process):
    print("of this test")
    assert 1 + 1 == 3
def test_skips(): pytest.skip()
def test_is_untidy(untidy): pass
`;

describe("pytest under Mocha", () => {
  let folder: string;
  beforeEach(() => (folder = mkdtempSync(join(tmpdir(), "starform-pytest-"))));
  afterEach(() => rmSync(folder, { recursive: true }));

  /** Gives each test's title with "passed", "pending" or the message of its failure. */
  async function outcomes(files: Record<string, string>, ...flags: string[]): Promise<Record<string, string>> {
    const { python } = await ensureBeam(join(REPOSITORY, "pipelines/requirements/test.txt"));
    const spec = `
      import { collect, declareTests } from ${JSON.stringify(join(REPOSITORY, "test/support/pytest.ts"))};
      const command = async () => ({ ...${JSON.stringify({ python, cwd: folder, args: [] })}, env: process.env });
      const collection = await collect(command);
      describe("Python", () => declareTests(collection, command));`;
    for (const [name, text] of Object.entries({ ...files, "spec.mjs": spec })) writeFileSync(join(folder, name), text);
    const mocha = [join(REPOSITORY, "node_modules/mocha/bin/mocha.js"), "--timeout=0", "--reporter=json"];
    const env = { ...process.env, PYTEST_ADDOPTS: "" };
    const { stdout } = spawnSync(process.execPath, [...mocha, ...flags, "spec.mjs"], { cwd: folder, env });
    const { passes, pending, failures } = JSON.parse(String(stdout));
    type Test = { title: string; err: Error };
    return Object.fromEntries([
      ...passes.map(({ title }: Test) => [title, "passed"]),
      ...pending.map(({ title }: Test) => [title, "pending"]),
      ...failures.map(({ title, err }: Test) => [title, err.message]),
    ]);
  }

  it("reports each test with its own output, and a file that cannot be collected, from a parallel worker", async () => {
    const seen = await outcomes({ "test_a.py": MIXED, "test_b.py": "import nowhere" }, "--parallel", "--jobs=2");
    assert.equal(Object.keys(seen).length, 5);
    assert.deepEqual([seen["test_a.py::test_passes"], seen["test_a.py::test_skips"]], ["passed", "pending"]);
    assert.match(seen["test_a.py::test_fails"]!, /test_a\.py:12.*assert \(1 \+ 1\) == 3.*of this test/s);
    assert.doesNotMatch(seen["test_a.py::test_fails"]!, /of another test/);
    assert.match(seen["test_a.py::test_is_untidy"]!, /in teardown/);
    assert.match(seen["test_b.py collects its tests"]!, /No module named 'nowhere'/);
  });

  it("runs only what --grep chooses, in one process", async () => {
    const noting = (name: string): string => `def test_${name}(): ran.append("${name}")`;
    const files = {
      "test_a.py": ["ran = []", noting("chosen"), noting("other")].join("\n"),
      "test_b.py": 'from test_a import ran\ndef test_chosen(): assert ran == ["chosen"]',
    };
    assert.deepEqual(await outcomes(files, "--grep=chosen"), {
      "test_a.py::test_chosen": "passed",
      "test_b.py::test_chosen": "passed",
    });
  });

  it("fails the test that pytest dies in, and those after it", async () => {
    const seen = await outcomes({ "test_a.py": "import os\ndef test_dies(): os._exit(0)\ndef test_later(): pass" });
    assert.match(seen["test_a.py::test_dies"]!, /^pytest has ended with 0/);
    assert.match(seen["test_a.py::test_later"]!, /^pytest has ended with 0/);
  });

  it("fails if pytest cannot start", async () => {
    const seen = await outcomes({ "conftest.py": "import nowhere" });
    assert.match(seen["pytest collects its tests"]!, /No module named 'nowhere'/);
  });
});
