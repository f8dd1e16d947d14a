import assert from "node:assert/strict";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { REPOSITORY } from "../../support/cli.ts";
import { jobsOf, runShell, runStep } from "../../support/workflows.ts";
import { pathWithJq } from "./tools.ts";

describe("the shell scripts of CI", () => {
  let folder: string;
  before(() => (folder = mkdtempSync(join(tmpdir(), "starform-scripts-"))));
  after(() => rmSync(folder, { recursive: true }));

  function withPrograms(programs: Record<string, string>, path = process.env.PATH) {
    for (const [name, text] of Object.entries(programs)) {
      writeFileSync(join(folder, name), `#!/bin/sh\n${text}\n`, { mode: 0o755 });
    }
    return { cwd: REPOSITORY, env: { PATH: folder + delimiter + path, STACK: "dev" } };
  }

  for (const [report, status, last, code] of [
    ["  7 passing (1s)", 0, "7 passed, 0 failed, 0 skipped", 0],
    ["  7 passing (1s)\n  2 pending\n  3 failing", 3, "7 passed, 3 failed, 2 skipped", 1],
    ["SyntaxError", 1, "0 passed, 1 failed, 0 skipped", 1],
  ] as const) {
    it(`.ci/run ends with ${last}`, async () => {
      const npm = `[ "$1" != test ] || { echo '${report}'; exit ${status}; }`;
      const result = await runShell(".ci/run 2>&1", withPrograms({ npm }));
      assert.deepEqual([result.stdout.trimEnd().split("\n").at(-1), result.code], [last, code]);
    });
  }

  it(".ci/run counts a failed check, and shows what it printed", async () => {
    const npm = `case "$*" in test) echo '  7 passing (1s)';; *typecheck) echo 'error TS2322'; exit 2;; esac`;
    const { stdout, code } = await runShell(".ci/run 2>&1", withPrograms({ npm }));
    const checks = ["lint: ok", "error TS2322", "typecheck: FAILED", "lint:python: ok"];
    assert.deepEqual(stdout.trimEnd().split("\n").slice(1), [...checks, "7 passed, 1 failed, 0 skipped"]);
    assert.equal(code, 1);
  });

  it("signs Docker in to the registry of each region in the stack's config", async () => {
    const config = {
      "gcp:region": { value: "europe-west1" },
      "shop:dataflow": { value: "{}", objectValue: { region: "europe-north1" } },
      "shop:list": { value: "[]", objectValue: [] },
      "shop:password": { secret: true },
    };
    const options = withPrograms(
      { pulumi: `echo '${JSON.stringify(config)}'`, gcloud: 'echo "$@"' },
      await pathWithJq(),
    );
    const { output } = await runStep(jobsOf(REPOSITORY, "stack").stack, "Sign Docker in", options);
    assert.equal(output, "auth configure-docker europe-north1-docker.pkg.dev,europe-west1-docker.pkg.dev --quiet\n");
  });
});
