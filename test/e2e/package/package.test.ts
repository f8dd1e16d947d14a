import assert from "node:assert/strict";
import { cpSync, existsSync, mkdtempSync, readFileSync, realpathSync, renameSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { engineBundle } from "../../../manifest/engine-bundle.ts";
import { REPOSITORY } from "../../support/cli.ts";
import { withCommit } from "../../support/history.ts";
import { jobsOf, runShell, runStep } from "../../support/workflows.ts";
import { publish, User } from "./user.ts";

const TOTALS = /Drinks\W+22.4\b.*Kitchen\W+12\b/s;

// Git says which files are published.
withCommit("HEAD").describe("the package, in a folder outside the checkout", function () {
  this.timeout(1_800_000);
  let root: string;
  let gitUrl: string;
  let tarball: string;
  const users: User[] = [];

  before(async () => {
    root = realpathSync(mkdtempSync(join(tmpdir(), "starform-package-")));
    ({ gitUrl, tarball } = await publish(join(root, "source")));
  });
  after(async () => {
    for (const user of users)
      if (existsSync(join(user.cwd, ".starform"))) await runShell("npx starform local stop", user);
    rmSync(root, { recursive: true, force: true });
  });

  function newUser(folder: string, node: ConstructorParameters<typeof User>[1]): User {
    users.push(new User(join(root, folder), node));
    return users.at(-1)!;
  }

  /** Runs the starform commands of the README that init wrote, and then a second `up`. */
  async function followReadme(user: User): Promise<void> {
    const commands = readFileSync(join(user.cwd, "README.md"), "utf8").match(/^npx starform .*/gm)!;
    await user.run("npx starform local start");
    assert.match(await user.run(commands.join("\n")), TOTALS);
    assert.match(await user.run("npx starform local up 2>&1"), /^Stack local is up\. Nothing changed\.$/m);
  }

  async function assertMovesWithNoDiff(user: User): Promise<void> {
    await user.run("npx starform local stop");
    renameSync(user.cwd, (user.cwd = `${user.cwd} moved`));
    assert.match(await user.run("npx starform local pulumi preview --expect-no-changes"), /\d+ unchanged/);
  }

  it("holds declarations, the licence, the pipelines and the local stack, and no source", async () => {
    const paths = (await new User(root, "this Node").run(`tar tzf "${tarball}"`))
      .trim()
      .split("\n")
      .map((path) => path.replace("package/", ""));
    const assets = (await new User(REPOSITORY, "this Node").run("git ls-files local pipelines cli")).split("\n");
    const wanted = [
      "LICENSE",
      "schema.json",
      "CHANGELOG.md",
      "examples/shop/monday/sales.csv",
      ...["main.cjs", "LICENSES.txt", "protos/app_engine_key.proto"].map((path) => `dist/pipelines/engine/${path}`),
      ...["components", "schema", "stores", "policy"].map((entry) => `dist/${entry}/index.d.ts`),
      ...assets.filter((path) => path && !/\.ts$|\/tests\//.test(path)).map((path) => `dist/${path}`),
    ];
    assert.deepEqual(
      wanted.filter((path) => !paths.includes(path)),
      [],
    );
    assert.deepEqual(
      paths.filter((path) => /(?<!\.d)\.ts$|\.pyc$|_cache\//.test(path)),
      [],
    );
  });

  it("holds the row engine that the checkout builds, byte for byte", async () => {
    const packed = "package/dist/pipelines/engine";
    await new User(root, "this Node").run(`tar xzf "${tarball}" ${packed}; diff -rq ${packed} "${engineBundle()}"`);
  });

  describe("from npm pack, on the machine's own Node", () => {
    let user: User;
    before(async () => {
      user = newUser("tarball", "the machine's Node");
      cpSync(tarball, join(user.cwd, "starform.tgz"));
      await user.run("npm install ./starform.tgz; npx starform init; npm install");
    });

    it("passes the checks of the workflow that init wrote, and type-checks", async () => {
      const { plan } = jobsOf(user.cwd, "pull-request");
      const outputs = [];
      for (const name of ["Install", "Validate", "Policy tests"]) {
        const { code, output } = await runStep(plan, name, user);
        assert.equal(code, 0, output);
        outputs.push(output);
      }
      assert.match(outputs.join(""), /schema.yaml is valid.*2 passing/s);
      await user.run("npm run typecheck");
    });

    it("deploys, loads and queries, passes the policy pack, and moves with no diff", async () => {
      await followReadme(user);
      assert.match(
        await user.run("npx starform local pulumi preview --policy-pack policy --color never"),
        /starform@v1.0.0/,
      );
      await assertMovesWithNoDiff(user);
    });

    it("loads no Pulumi module for starform/model or starform/stores", async () => {
      user.write({
        "loaded.js": `
          import { registerHooks } from "node:module";
          registerHooks({ load: (url, context, next) => (console.log(url), next(url, context)) });
          await import(process.argv[2]);`,
      });
      const loaded = (entry: string) => user.run(`npx -c "node loaded.js ${entry}"`);
      for (const entry of ["model", "stores"]) {
        const modules = await loaded(`starform/${entry}`);
        assert.ok(modules.includes(`starform/dist/${entry === "model" ? "schema" : entry}/index.js`), modules);
        assert.doesNotMatch(modules, /@pulumi/);
      }
      assert.match(await loaded("starform/policy"), /@pulumi/);
    });

    it("infers a project before its own Node is installed", async () => {
      const exports = "node_modules/starform/examples/shop/monday";
      await user.run(`node node_modules/starform/bin/starform.js init ../inferred --from ${exports}`);
      assert.equal(
        readFileSync(join(root, "inferred/schema.yaml"), "utf8"),
        await user.run(`npx starform infer ${exports}`),
      );
    });

    it("starts another project with the same tarball", async () => {
      await user.run("npx starform init ../second");
      const { dependencies } = JSON.parse(readFileSync(join(root, "second/package.json"), "utf8"));
      assert.equal(dependencies.starform, `file:${join(user.cwd, "starform.tgz")}`);
    });
  });

  it("from a git URL: installs, inits, deploys, loads and queries, with no second install", async () => {
    const user = newUser("git", "this Node");
    await user.run(`npm install "${gitUrl}"; npx starform init; npx starform init other`);
    for (const file of ["package.json", "other/package.json"]) {
      assert.equal(JSON.parse(readFileSync(join(user.cwd, file), "utf8")).dependencies.starform, gitUrl);
    }
    await followReadme(user);
    await user.run("npx starform local stop");
  });

  it("in the CommonJS project of pulumi new: type-checks, deploys, runs a policy test, and moves with no diff", async () => {
    const user = newUser("commonjs", "this Node");
    const compilerOptions = {
      strict: true,
      target: "es2022",
      module: "nodenext",
      moduleResolution: "nodenext",
      types: ["node"],
      skipLibCheck: true,
    };
    user.write({
      "package.json": {
        name: "infra",
        main: "index.ts",
        devDependencies: { "@types/node": "^22", typescript: "^5.0.0" },
      },
      "tsconfig.json": { compilerOptions, files: ["index.ts"] },
      "Pulumi.yaml": "name: infra\nruntime: nodejs\n",
      "Pulumi.local.yaml": "config: {gcp:project: starform-local, gcp:region: europe-west1}\n",
      "schema.yaml": readFileSync(join(REPOSITORY, "cli/init/templates/schema.yaml.tmpl"), "utf8"),
      "index.ts": `
        import { Warehouse } from "starform";
        import { loadModel, type Model } from "starform/model";
        import type { PolicyReport } from "starform/policy";
        import type { StoreSettings } from "starform/stores";

        const schema: Model = loadModel();
        export const stores = new Warehouse("warehouse", { schema, datastore: false }).stores;
        export type Reached = [PolicyReport, StoreSettings];
        // @ts-expect-error: the declarations are not \`any\`
        export type Wrong = Warehouse["tabels"];`,
      "check.js": `require("starform/policy").checkPolicies({ stack: "local" }).then(({ violations }) => console.log(violations[0].rule));`,
    });
    await user.run(`npm install "${tarball}"`);
    // The second is how projects from before 2026 resolve modules.
    await user.run("npx tsc --noEmit; npx tsc --noEmit --module commonjs --moduleResolution node");
    assert.equal(await user.run("node check.js"), "required-labels\n");
    assert.match(await user.run("npx starform local up"), /sale/);
    await assertMovesWithNoDiff(user);
  });
});
