import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import {
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  utimesSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { engineBundle } from "../../manifest/engine-bundle.ts";
import { runTool } from "../../stack/processes.ts";
import { REPOSITORY } from "../support/cli.ts";

describe("the row engine's bundle", () => {
  let root: string;

  /** Another checkout, with no sources yet. Its packages are links. */
  beforeEach(() => {
    root = mkdtempSync(join(tmpdir(), "starform checkout-"));
    copy("package.json", "LICENSE", "scripts/bundle-engine.js");
    mkdirSync(join(root, "node_modules"));
    for (const name of readdirSync(join(REPOSITORY, "node_modules")).filter((name) => !name.startsWith(".")))
      symlinkSync(join(REPOSITORY, "node_modules", name), join(root, "node_modules", name));
  });
  afterEach(() => rmSync(root, { recursive: true }));

  function copy(...paths: string[]): void {
    for (const path of paths) cpSync(join(REPOSITORY, path), join(root, path), { recursive: true });
  }

  function write(files: Record<string, string>): void {
    for (const [path, text] of Object.entries(files)) {
      mkdirSync(dirname(join(root, path)), { recursive: true });
      writeFileSync(join(root, path), text);
    }
  }

  const engineThatPrints = (word: string): void =>
    write({
      "engine/main.ts": 'import { word } from "./word.ts"; console.log(word);',
      "engine/word.ts": `export const word = "${word}";`,
    });
  const printedBy = (bundle: string): string =>
    execFileSync(process.execPath, [join(bundle, "main.cjs")], { encoding: "utf8" }).trim();

  it("has the same bytes in another folder", () => {
    copy("engine", "manifest", "model", "plan", "rows", "schema", "sql", "stores");
    const hashes = (bundle: string): string[][] =>
      readdirSync(bundle, { recursive: true, withFileTypes: true })
        .filter((entry) => entry.isFile())
        .map(({ parentPath, name }) => [
          name,
          createHash("sha256")
            .update(readFileSync(join(parentPath, name)))
            .digest("hex"),
        ]);
    assert.deepEqual(hashes(engineBundle(root)), hashes(engineBundle()));
  });

  it("keeps the licences of its libraries", () => {
    const notices = readFileSync(join(engineBundle(), "LICENSES.txt"), "utf8");
    for (const path of ["hyparquet/LICENSE", "mysql2/License", "iconv-lite/LICENSE"])
      assert.ok(notices.includes(readFileSync(join(REPOSITORY, "node_modules", path), "utf8").trim()), path);
  });

  it("is built again only when one of its sources or the installed packages change", () => {
    write({ "node_modules/.package-lock.json": "1" });
    engineThatPrints("one");
    const first = engineBundle(root);
    write({ "engine/unused.ts": "" });
    assert.equal(engineBundle(root), first);

    engineThatPrints("two");
    const second = engineBundle(root);
    assert.deepEqual([printedBy(first), printedBy(second)], ["one", "two"]);

    utimesSync(dirname(first), 0, 0);
    write({ "node_modules/.package-lock.json": "2" });
    assert.notEqual(engineBundle(root), second);
    assert.deepEqual([existsSync(first), existsSync(second)], [false, true]);
  });

  it("is whole for each of several processes that build it at once", async () => {
    engineThatPrints("whole");
    const script = `
      const { engineBundle } = require(process.argv[1]);
      require(engineBundle(process.argv[2]) + "/main.cjs");`;
    const run = (): Promise<string> =>
      runTool(process.execPath, ["-e", script, join(REPOSITORY, "manifest/engine-bundle.ts"), root]);
    assert.deepEqual(await Promise.all([run(), run(), run()]), ["whole\n", "whole\n", "whole\n"]);
  });

  it("refuses code that would fail only on a worker", () => {
    write({ "engine/main.ts": "console.log(import.meta.dirname);" });
    assert.throws(() => engineBundle(root), /could not be bundled.*import\.meta.*engine\/main\.ts:1/s);
  });

  // The readers of Parquet and Avro import from hyparquet/src/, which is no public API and may change in any minor version.
  it("has hyparquet of one minor version", () => {
    const { dependencies } = JSON.parse(readFileSync(join(REPOSITORY, "package.json"), "utf8"));
    assert.match(dependencies.hyparquet, /^~\d+\.\d+\.\d+$/);
  });
});
