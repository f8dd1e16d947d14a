import assert from "node:assert/strict";
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { ensureBeam, localPipelineCommand } from "../../../local/beam/index.ts";
import { bucketsDirectory } from "../../../local/paths.ts";
import { loadModel } from "../../../schema/load.ts";
import { runTool } from "../../../stack/processes.ts";
import { REPOSITORY } from "../../support/cli.ts";
import { withDatastore } from "../../support/datastore.ts";
import { TestProject } from "../../support/project.ts";
import { useServers } from "../../support/servers.ts";
import { changesIn, type Clients, clientsOf } from "../../support/deployed.ts";
import { inAirflow, type Major } from "./airflow.ts";

/** Each kind of Jinja marker, a way out of a raw block, and an ending that Airflow takes for a file's name. */
const JINJA = "{{ 6 * 7 }} {% endraw %} {# x #} {{ a.sql";

const SCHEMA = `
dimensions:
  - name: Customer
    key: customer
    key_field: customer_key
    source: {datastore: true, schedule: "@hourly"}
    schema:
      - {name: customer_key, type: INTEGER, mode: REQUIRED}
      - {name: company, type: STRING}
      - {name: timestamp, type: TIMESTAMP}
  - name: Station
    key: station
    key_field: station_key
    source: {files: stations.csv}
    schema: [{name: station_key, type: INTEGER, mode: REQUIRED}]
facts:
  - name: rental
    description: "${JINJA}"
    unique_key: [rental_id]
    source: {files: "rentals/{dt}/*.ndjson", schedule: "0 3 * * *"}
    schema:
      - {name: rental_id, type: STRING, required: Yes}
      - {name: customer_key, type: INTEGER}
      - {name: station_key, type: INTEGER}
      - {name: price, type: NUMERIC}
      - {name: timestamp, type: TIMESTAMP}
  - name: total
    source: {query: "SELECT TIMESTAMP '{dt}' AS timestamp", schedule: "@quarterly"}
    schema: [{name: timestamp, type: TIMESTAMP}]
  - name: takings
    source: {query: "SELECT timestamp FROM {rental} WHERE DATE(timestamp) = '{dt}'", schedule: "0 2 * * *"}
    schema: [{name: timestamp, type: TIMESTAMP}]
  - name: visit
    source: {files: "visits/{dt}.csv", schedule: "0 3 * * 1-5"}
    schema: [{name: id, type: INTEGER}]
  - name: archive
    source: {files: archive.csv, schedule: "@once"}
    schema: [{name: id, type: INTEGER}]
  - name: ping
    unique_key: [id]
    history: true
    source: {topic: pings}
    schema: [{name: id, type: INTEGER, required: Yes}, {name: timestamp, type: TIMESTAMP}]
checks:
  - {name: no jinja, table: rental, sql: "SELECT 1 FROM {rental} WHERE rental_id = '${JINJA}'"}
  - {name: named, table: customer, store: mysql, sql: "SELECT 1 FROM {customer} WHERE company IN ('${JINJA}', '100%')"}
  - {name: filled, table: station, store: mysql, sql: "SELECT COUNT(*) FROM {station} HAVING COUNT(*) = 0"}
`;

const AT = "2024-06-11T15:20:00+00:00";

/* eslint-disable @typescript-eslint/no-explicit-any -- these are Airflow's and Google's JSON */
type Json = Record<string, any>;

withDatastore.describe("what Dataflow and Composer deploy", () => {
  useServers();
  let project: TestProject;
  let clients: Clients;
  let bucket: string;
  let dags: string;
  let unsigned: { output: string; made: unknown[] };
  const id = (table: string) => `${project.prefix}_starform_${table}`;
  const readJson = (...path: string[]) => JSON.parse(readFileSync(join(...path), "utf8")) as Json;

  before(async () => {
    project = await TestProject.create({ schema: SCHEMA, config: { protect: false, maxBytesBilled: "5GB" } });
    const env = { STARFORM_CHECK_DOCKER: "true", DOCKER_CONFIG: project.directory };
    const { output } = await project.starform(["local", "up"], { env });
    unsigned = {
      output,
      made: (await project.exportState()).resources.filter(({ type }) => /^gcp:(?!projects\/service:)/.test(type)),
    };
    project.write("config.json", JSON.stringify({ credHelpers: { "europe-west1-docker.pkg.dev": "gcloud" } }));
    project.write("bin/docker", "");
    const PATH = `${process.env.PATH}:${join(project.directory, "bin")}`;
    const deployed = await project.starform(["local", "up"], { env: { ...env, PATH } });
    assert.equal(deployed.code, 0, deployed.output);
    clients = await clientsOf(project);
    const buckets = bucketsDirectory(process.env.STARFORM_LOCAL_SERVERS!);
    const { resources } = await project.exportState();
    const outputs = (type: string) => resources.find((resource) => resource.type.endsWith(type))!.outputs as Json;
    bucket = join(buckets, outputs(":Bucket").name);
    dags = join(buckets, outputs(":Environment").config.dagGcsPrefix.replace("gs://", ""));
  });

  after(async () => {
    await clients?.mysql.close();
    await project?.dispose();
  });

  it("turns on APIs but creates nothing, until Docker can push the image", () => {
    assert.match(unsigned.output, /Run `gcloud auth configure-docker europe-west1-docker.pkg.dev`/);
    assert.doesNotMatch(unsigned.output, /^\s+at /m);
    assert.deepEqual(unsigned.made, []);
  });

  const renderings = new Map<Major, Promise<Json>>();
  function render(major: Major): Promise<Json> {
    const run = (table: string, kind: string, more: object = {}) => ({ dag: id(table), kind, at: AT, ...more });
    const loadedUntil = (time: string, table = "customer") => ({
      variables: Object.fromEntries(
        ["customer", "rental", "takings", "visit"].map((name) => [
          `${id(name)}_loaded_until`,
          name === table ? time : "",
        ]),
      ),
    });
    const outage = (table: string) => loadedUntil("2024-06-07T03:00:00+00:00", table);
    const runs = {
      ...Object.fromEntries(
        ["customer", "rental", "total", "archive"].flatMap((table) =>
          ["scheduled", "manual"].map((kind) => [`${table} ${kind}`, run(table, kind)]),
        ),
      ),
      "station manual": run("station", "manual"),
      chosen: run("rental", "manual", { conf: { date: "2024-01-31", files: JINJA } }),
      full: run("customer", "manual", { conf: { full: true } }),
      "bad date": run("rental", "manual", { conf: { date: "31/01/2024" } }),
      never: run("rental", "scheduled", loadedUntil("")),
      behind: run("rental", "scheduled", loadedUntil("2024-06-11T02:00:00+00:00")),
      due: run("rental", "scheduled", loadedUntil("2024-06-11T03:00:00+00:00")),
      backfill: run("rental", "manual", { conf: { date: "2023-01-01" }, ...loadedUntil("2024-06-11T02:00:00+00:00") }),
      weekend: run("visit", "scheduled", { at: "2024-06-10T03:01:00+00:00", ...outage("visit") }),
      outage: run("rental", "scheduled", outage("rental")),
      "undated outage": run("customer", "scheduled", outage("customer")),
      "past the gap": run("rental", "manual", { conf: { date: "2024-06-10T03:00:00" }, ...outage("rental") }),
      "into the gap": run("rental", "manual", { conf: { date: "2024-06-07T03:00:00" }, ...outage("rental") }),
      "a day behind": run("takings", "scheduled", loadedUntil("2024-06-10T03:00:00+00:00", "rental")),
      "same day": run("takings", "scheduled", loadedUntil("2024-06-11T03:00:00+00:00", "rental")),
    };
    if (!renderings.has(major)) renderings.set(major, inAirflow<Json>(major, "render.py", runs, { dags }));
    return renderings.get(major)!;
  }

  for (const major of [3, 2] as const) {
    describe(`on Airflow ${major}`, () => {
      let seen: Json;
      const parameters = (run: string) => seen.runs[run].launch.body.launchParameter.parameters;
      before(async () => (seen = await render(major)));

      it("imports as one DAG for each batch source", () => {
        assert.match(seen.version, major === 2 ? /^2\.11\./ : /^3\./);
        assert.deepEqual(seen.importErrors, {});
        assert.deepEqual(seen.parsedFiles, ["dags.py"]);
        assert.deepEqual(
          Object.keys(seen.dags).sort(),
          ["archive", "customer", "rental", "station", "takings", "total", "visit"].map(id),
        );
        for (const { catchup, maxActiveRuns, maxActiveOfATask, memoryAddresses } of Object.values<Json>(seen.dags)) {
          assert.deepEqual([catchup, maxActiveRuns, maxActiveOfATask, memoryAddresses], [false, 1, [1], []]);
        }
      });

      it("launches, merges, then checks, and a fact first waits for its scheduled dimensions", () => {
        for (const [table, order] of [
          ["rental", ["wait_for_customer", "launch", "merge_bigquery"]],
          ["customer", ["launch", "merge_bigquery", "merge_mysql"]],
        ] as const) {
          const { upstream } = seen.dags[id(table)];
          const checks = Object.keys(upstream).filter((task) => task.startsWith("check_"));
          assert.ok(checks.length > 1);
          assert.deepEqual(upstream, {
            ...Object.fromEntries(order.map((task, at) => [task, order.slice(0, at).slice(-1)])),
            ...Object.fromEntries(checks.map((check) => [check, order.slice(-1)])),
            mark_loaded: checks.sort(),
          });
        }
      });

      it("dates a scheduled and a manual run by the period that it closes", () => {
        const dates = {
          customer: "2024-06-11T14:00:00",
          rental: "2024-06-10T03:00:00",
          total: "2024-01-01T00:00:00",
          archive: "2024-06-11T15:20:00",
        };
        for (const [table, date] of Object.entries(dates)) {
          assert.deepEqual([parameters(`${table} scheduled`).date, parameters(`${table} manual`).date], [date, date]);
        }
        assert.equal(parameters("station manual").date, "2024-06-11T15:20:00");
      });

      it("passes on what a manual run sets, and refuses a date that is none", () => {
        assert.equal(parameters("chosen").date, "2024-01-31T00:00:00");
        assert.equal(parameters("full").full, "true");
        assert.match(seen.runs["bad date"].refused, /date.*31\/01\/2024/);
      });

      it("holds a fact back until the dimension's run that was due has succeeded", () => {
        const passes = ["never", "behind", "due", "backfill"].map((run) => seen.runs[run].wait_for_customer.passes);
        assert.deepEqual(passes, [false, false, true, true]);
      });

      it("loads every day from the mark to the end of the period, and never moves the mark past a gap", () => {
        const outcome = (run: string) => [
          ...seen.runs[run].launch.launched.map(
            ({ date, if_present }: Json) => date.slice(5, 13) + (if_present ? "?" : ""),
          ),
          seen.runs[run].mark_loaded.marked?.slice(5, 13),
        ];
        assert.deepEqual(outcome("weekend"), ["06-07T03", "06-08T00?", "06-09T00?", "06-10T03"]);
        assert.deepEqual(outcome("outage"), ["06-07T03", "06-08T03", "06-09T03", "06-10T03", "06-11T03"]);
        assert.deepEqual(outcome("never"), ["06-10T03", "06-11T03"]);
        assert.deepEqual(outcome("undated outage"), ["06-11T14", "06-11T15"]);
        assert.deepEqual(outcome("past the gap"), ["06-10T03", undefined]);
        assert.deepEqual(outcome("into the gap"), ["06-07T03", "06-08T03"]);
      });

      it("holds a roll-up back until the fact that it reads has loaded the same day", () => {
        const passes = ["a day behind", "same day"].map((run) => seen.runs[run].wait_for_rental.passes);
        assert.deepEqual(passes, [false, true]);
      });

      it("expands nothing in the user's SQL, description or paths", () => {
        const { steps } = readJson(bucket, "manifests/rental.json");
        const queries = steps.filter(({ kind }: Json) => kind !== "launch");
        for (const step of queries) {
          const { query, labels } = seen.runs["rental scheduled"][step.id].configuration;
          const purpose = ["stack", "table", "step"].map((name) => labels[`starform-${name}`]);
          assert.deepEqual(purpose, ["local", "rental", step.kind === "check" ? "check" : "merge"]);
          assert.deepEqual(query, {
            query: step.assertion ?? step.sql,
            useLegacySql: false,
            maximumBytesBilled: "5000000000",
          });
        }
        assert.ok(queries.some(({ assertion }: Json) => assertion?.includes(JINJA)));
        assert.equal(seen.dags[id("rental")].description, JINJA);
        assert.equal(parameters("chosen").files, JINJA);
      });
    });
  }

  it("writes specs and launch requests that Dataflow's API takes, with the parameters that the pipeline takes", async () => {
    const { python } = await ensureBeam();
    const printed = await runTool(python, [join(REPOSITORY, "pipelines/main.py"), "--print-parameters"]);
    const accepted = JSON.parse(printed) as Record<string, Record<string, boolean>>;
    const templates = Object.keys(accepted);
    assert.deepEqual(templates.toSorted(), ["load", "query", "stream", "sync"]);

    const runs = [...Object.values<Json>((await render(3)).runs), ...Object.values<Json>((await render(2)).runs)];
    const { resources } = await project.exportState();
    const job = resources.find(({ type }) => type.endsWith(":FlexTemplateJob"))!.inputs as Json;
    const requests = [
      ...runs.flatMap(({ launch }) =>
        launch ? [{ ...launch.body, projectId: launch.project_id, location: launch.location }] : [],
      ),
      {
        launchParameter: {
          jobName: job.name,
          containerSpecGcsPath: job.containerSpecGcsPath,
          parameters: job.parameters,
        },
      },
    ];
    const [misspelt, ...parsed] = await inAirflow<Json[]>(3, "parse_messages.py", [
      ["ContainerSpec", { defaultEnvironment: { maxWorker: 1 } }],
      ...templates.map((template) => ["ContainerSpec", readJson(bucket, `templates/${template}.json`)]),
      ...requests.map((request) => ["LaunchFlexTemplateRequest", request]),
    ]);
    assert.match(misspelt!.error, /maxWorker/);
    assert.deepEqual(
      parsed.filter(({ error }) => error),
      [],
    );

    const specs = Object.fromEntries(templates.map((template, at) => [template, parsed[at]!]));
    for (const [template, { sdkInfo, metadata }] of Object.entries(specs)) {
      assert.equal(sdkInfo.language, "PYTHON");
      const declared = metadata.parameters.map(({ name, isOptional }: Json) => [name, !isOptional]);
      assert.deepEqual(Object.fromEntries(declared), accepted[template]);
    }
    const launched = parsed
      .slice(templates.length)
      .map(({ launchParameter: { jobName, containerSpecGcsPath, parameters } }) => {
        const template = /^gs:\/\/[^/]+\/templates\/(\w+)\.json$/.exec(containerSpecGcsPath)![1]!;
        assert.match(jobName, /^[a-z]([-a-z0-9]*[a-z0-9])?$/);
        const declared = specs[template]!.metadata.parameters.filter(
          ({ name, isOptional }: Json) => !isOptional || name in parameters,
        );
        assert.deepEqual(Object.keys(parameters).sort(), declared.map(({ name }: Json) => name).sort());
        for (const { name, regexes } of declared) assert.match(parameters[name], new RegExp(regexes[0]));
        return template;
      });
    assert.deepEqual(new Set(launched), new Set(templates));
  });

  it("runs whole DAGs on Airflow 3, from Datastore and files to merged and checked rows", async () => {
    const datastore = clients.datastore();
    const customers = [1, 2].map((key) => ({ customer_key: key, company: `Firm ${key}`, timestamp: new Date(0) }));
    await datastore.save(customers.map((data) => ({ key: datastore.key(["Customer", `${data.customer_key}`]), data })));
    const rental = (rental_id: string, customer_key: number, price: string, hour: number) =>
      JSON.stringify({ rental_id, customer_key, price, timestamp: `2024-06-10T0${hour}:00:00Z` });
    for (const [day, rows] of Object.entries({
      "2024-06-10": [rental("a", 1, "12.5", 2), rental("a", 1, "10", 1), rental("b", 2, "7", 1)],
      "2024-06-01": [rental("a", 1, "99", 0), rental(JINJA, 2, "1", 1)],
    })) {
      const path = join(bucket, `rentals/${day}/0.ndjson`);
      mkdirSync(dirname(path), { recursive: true });
      writeFileSync(path, rows.join("\n"));
    }

    const pipeline = await localPipelineCommand({
      transforms: project.directory,
      model: loadModel(join(project.directory, "schema.yaml"), { onWarning: () => undefined }),
      mysqlPassword: clients.settings.mysql.password,
    });
    const runs = {
      customer: { dag: id("customer"), at: AT },
      rental: { dag: id("rental"), at: AT },
      // An earlier day, with a stale version of a row, and a row that the user's check forbids.
      backfill: { dag: id("rental"), at: "2024-06-02T04:00:00+00:00" },
      empty: { dag: id("station"), at: AT, skip: "launch|merge_.*|check_key_.*" },
    };
    const env = { STARFORM_MYSQL_PASSWORD: clients.settings.mysql.password };
    const ran = await inAirflow<Json>(3, "run.py", { pipeline, runs }, { dags, env });

    const unsuccessful = (run: string) => Object.entries(ran[run].tasks).filter(([, state]) => state !== "success");
    assert.deepEqual([unsuccessful("customer"), unsuccessful("rental")], [[], []]);
    assert.deepEqual(Object.fromEntries(unsuccessful("backfill")), {
      check_no_jinja: "failed",
      mark_loaded: "upstream_failed",
    });
    assert.deepEqual(unsuccessful("empty"), [["check_filled_mysql", "failed"]]);
    assert.deepEqual(
      Object.values<Json>(ran).map(({ state, loadedUntil }) => `${state} ${loadedUntil}`),
      [
        "success 2024-06-11T15:00:00+00:00",
        "success 2024-06-11T03:00:00+00:00",
        "failed 2024-06-11T03:00:00+00:00",
        "failed null",
      ],
    );

    const { bigquery, mysql, datasets } = clients;
    const firms = [1, 2].map((key) => ({ customer_key: `${key}`, company: `Firm ${key}` }));
    assert.deepEqual(await mysql.query("SELECT customer_key, company FROM customer ORDER BY 1"), firms);
    assert.deepEqual(
      await bigquery.query(`SELECT customer_key, company FROM ${datasets.dimensions}.customer ORDER BY 1`),
      firms,
    );
    assert.deepEqual(await bigquery.query(`SELECT rental_id, price FROM ${datasets.facts}.rental ORDER BY 1`), [
      { rental_id: "a", price: "12.5" },
      { rental_id: "b", price: "7" },
      { rental_id: JINJA, price: "1" },
    ]);
    assert.deepEqual(await bigquery.query(`SELECT 1 FROM ${datasets.facts}.rental_staging`), []);
    assert.deepEqual(await mysql.query("SELECT 1 FROM customer_staging"), []);
  });

  describe("a later deploy", () => {
    it("uploads nothing while a change is refused", async () => {
      const manifests = () => [
        readJson(bucket, "manifests/rental.json"),
        readJson(dags, id("").slice(0, -1), "manifests/rental.json"),
      ];
      const before = manifests();
      project.writeSchema(SCHEMA.replace("      - {name: price, type: NUMERIC}\n", ""));
      const refused = await project.attempt("up");
      assert.notEqual(refused.code, 0);
      assert.match(refused.output, /price/);
      assert.deepEqual(manifests(), before);
    });

    it("changes only objects when a table is edited, and restarts only the job of an edited stream", async () => {
      project.writeSchema(
        SCHEMA.replace(
          "{name: price, type: NUMERIC}",
          "{name: price, type: NUMERIC}\n      - {name: tip, type: NUMERIC}",
        )
          .replace("0 3 * * *", "0 4 * * *")
          .replace("{name: id, type: INTEGER, required: Yes}", "$&, {name: speed, type: FLOAT}"),
      );
      const changes = changesIn(await project.up()).filter((change) => /-(dataflow|composer)-/.test(change));
      assert.deepEqual(changes, [
        "create-replacement warehouse-dataflow-job-ping",
        "delete-replaced warehouse-dataflow-job-ping",
        "replace warehouse-dataflow-job-ping",
        "update warehouse-composer-object-manifests/rental.json",
        "update warehouse-dataflow-object-manifests/ping.json",
        "update warehouse-dataflow-object-manifests/rental.json",
      ]);
      assert.deepEqual(changesIn(await project.preview()), []);
    });

    it("keeps the subscription of a renamed table, with its waiting messages", async () => {
      const subscription = async () =>
        (await project.exportState()).resources
          .filter(({ type }) => type.endsWith(":Subscription"))
          .map((resource) => resource.id);
      const before = await subscription();
      const schema = readFileSync(join(project.directory, "schema.yaml"), "utf8");
      project.writeSchema(schema.replace("- name: ping\n", "- name: signal\n    renamed_from: ping\n"));
      const migrated = await project.starform(["migrate", "--yes"]);
      assert.equal(migrated.code, 0, migrated.output);
      const changes = changesIn(await project.up()).filter((change) => /-dataflow-(job|.*subscription)-/.test(change));
      assert.deepEqual(changes, ["create warehouse-dataflow-job-signal", "delete warehouse-dataflow-job-ping"]);
      assert.deepEqual([before.length, await subscription()], [1, before]);
    });

    it("leaves no bucket and no DAG after a destroy", async () => {
      await project.destroy();
      assert.equal(existsSync(bucket), false);
      assert.deepEqual(
        readdirSync(dags, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile()),
        [],
      );
    });
  });
});
