import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, dirname, join } from "node:path";
import { ensureBeam, localEnvironment } from "../../../local/beam/index.ts";
import { asset } from "../../../local/paths.ts";
import { writeImageContext } from "../../../manifest/image.ts";
import { parseModel } from "../../../schema/load.ts";

const SCHEMA = `
facts:
  - { name: a, source: { files: x, transform: "jobs.clean:run" }, schema: &n [{ name: n, type: INTEGER }] }
  - { name: b, source: { pipeline: own.py }, schema: *n }
`;

const PROJECT = {
  "jobs/clean.py": 'WORD = "copied"\ndef run():\n    raise ValueError\n',
  "own.py": 'from pathlib import Path\nprint("copied", __name__, Path(__file__).with_name("rates.csv").read_text())',
  "engine.py": "IS_MINE = True",
  "rates.csv": "1.5",
  "library/helpers.py": "WORD = 'left out'",
  "library/script.py": "print(__file__)",
};

describe("a local run, in place of the image", () => {
  const model = parseModel(SCHEMA, { onWarning: () => undefined });
  let project: string;
  let env: Record<string, string>;
  let image: string;

  beforeEach(() => {
    project = realpathSync(mkdtempSync(join(tmpdir(), "starform-project-")));
    for (const [path, text] of Object.entries(PROJECT)) {
      mkdirSync(dirname(join(project, path)), { recursive: true });
      writeFileSync(join(project, path), text);
    }
    env = localEnvironment({ transforms: project, model });
    image = env.PYTHONPATH!.split(delimiter)[0]!;
  });
  afterEach(() => rmSync(project, { recursive: true }));

  async function python(code: string): Promise<{ stdout: string; stderr: string }> {
    const options = { env: { ...process.env, ...env }, encoding: "utf8" } as const;
    const { stdout, stderr } = spawnSync((await ensureBeam()).python, ["-P", "-c", code], options);
    return { stdout, stderr };
  }
  const runScript = (path: string) =>
    python(`from starform_local.project import run_script; run_script(${JSON.stringify(join(project, path))})`);

  /** The arguments of each such line of the Dockerfile. */
  const instructions = (name: string): string[][] =>
    readFileSync(join(image, "Dockerfile"), "utf8")
      .replaceAll("\\\n", "")
      .split("\n")
      .filter((line) => line.startsWith(`${name} `))
      .map((line) => line.split(/\s+/).slice(1));

  it("has the files that the Dockerfile copies, where it puts them, and no others", () => {
    assert.equal(writeImageContext(model, project), image.replace(/.*\//, ""));
    assert.deepEqual(instructions("WORKDIR"), [["/starform"]]);
    const files = readdirSync(image, { recursive: true, withFileTypes: true })
      .filter((entry) => entry.isFile() && entry.name !== "Dockerfile")
      .map(({ parentPath, name }) => join(parentPath, name).slice(image.length + 1));
    const copied = instructions("COPY")
      .filter(([first]) => !first!.startsWith("--from="))
      .flatMap(([from, to]) => {
        const matches = files.filter((path) => path === from || path.startsWith(`${from}/`));
        assert.notDeepEqual(matches, [], from);
        return matches.map((path) => to + path.slice(from!.length));
      });
    assert.deepEqual(new Set(copied), new Set(files));
    assert.ok(files.includes("engine/main.cjs"));
  });

  it("has the variables that the Dockerfile sets, and adds only its own folder to the path", () => {
    const [, , node] = instructions("COPY").find(([first]) => first!.startsWith("--from=node:"))!;
    const inImage = instructions("ENV")
      .flat()
      .map((pair) => pair.split("=") as [string, string]);
    const expected = Object.fromEntries(
      inImage.map(([name, value]) => [
        name,
        value === node ? process.execPath : value.replace(/(?<=^|:)\/starform\b/g, () => image),
      ]),
    );
    const { STARFORM_TRANSFORMS, STARFORM_TRANSFORMS_COPY, PYTHONPYCACHEPREFIX, PYTHONDONTWRITEBYTECODE, ...shared } =
      env;
    assert.deepEqual(shared, { ...expected, PYTHONPATH: `${expected.PYTHONPATH}:${asset("beam")}` });
  });

  it("runs the image's copies of a transform and of a pipeline, among the project's files", async () => {
    for (const path of ["jobs/clean.py", "own.py"]) writeFileSync(join(project, path), "raise SystemExit('original')");
    assert.deepEqual(await python("import jobs.clean; print(jobs.clean.WORD)"), { stdout: "copied\n", stderr: "" });
    assert.deepEqual(await runScript("own.py"), { stdout: "copied __main__ 1.5\n", stderr: "" });
  });

  it("names the user's own file and line in a traceback", async () => {
    const { stderr } = await python("import jobs.clean; jobs.clean.run()");
    assert.ok(stderr.includes(`File "${project}/jobs/clean.py", line 3, in run\n    raise ValueError`), stderr);
  });

  it("lets a module be called engine, like the image's folder", async () => {
    assert.deepEqual(await python("import engine; print(engine.IS_MINE)"), { stdout: "True\n", stderr: "" });
  });

  it("imports a package that the image lacks, with a warning", async () => {
    const { stdout, stderr } = await python("from library.helpers import WORD; print(WORD)");
    assert.equal(stdout, "left out\n");
    assert.match(stderr, /^Warning: library is imported from .*, but the pipelines' image does not hold it[^\n]*\n$/);
  });

  it("runs a pipeline that the image lacks from where it is", async () => {
    assert.deepEqual(await runScript("library/script.py"), { stdout: `${project}/library/script.py\n`, stderr: "" });
  });

  it("follows an edit, and does not wait for another table's missing code", async () => {
    writeFileSync(join(project, "jobs/clean.py"), 'WORD = "edited"');
    rmSync(join(project, "own.py"));
    env = localEnvironment({ transforms: project, model });
    assert.deepEqual(await python("import jobs.clean; print(jobs.clean.WORD)"), { stdout: "edited\n", stderr: "" });
  });
});
