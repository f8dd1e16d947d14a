import assert from "node:assert/strict";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Warehouse, type WarehouseArgs, warehouseConfig } from "../../components/index.ts";
import { parseModel } from "../../schema/load.ts";
import { register, type Registered } from "../support/mocks.ts";

const SOURCES = {
  customer: `{datastore: true, schedule: "@hourly"}`,
  rental: `{files: "gs://landing/{dt}/*.csv", schedule: "0 3 * * *"}`,
  ping: "{topic: pings}",
  total: `{query: "SELECT * FROM {a}, {b}, {c}", avro: "gs://exports/t", aliases: {a: acme.raw.t, b: public.raw.t, c: acme.facts.rental}}`,
};

function schemaWith(sources: Partial<typeof SOURCES>) {
  const source = (table: keyof typeof SOURCES) => (sources[table] ? `source: ${sources[table]},` : "");
  const columns = "schema: [{name: id, type: INTEGER, required: Yes}, {name: timestamp, type: TIMESTAMP}]";
  return `
dimensions:
  - {name: Customer, key: customer, key_field: id, ${source("customer")} ${columns}}
facts:
  - {name: rental, ${source("rental")} ${columns}}
  - {name: ping, unique_key: [id], history: true, ${source("ping")} ${columns}}
  - {name: total, ${source("total")} ${columns}}
`;
}

/** A secret travels as an object with a signature. */
const plain = (input: string | { value: string }) => (typeof input === "string" ? input : input.value);

async function deploy(args: WarehouseArgs = {}, sources: Partial<typeof SOURCES> = SOURCES) {
  const all = await register(() => new Warehouse("w", { schema: parseModel(schemaWith(sources)), ...args }));
  const get = (name: string) => all.find((resource) => resource.name === name)!;
  return {
    all,
    get,
    own: all.filter(({ name }) => /^w-(dataflow|composer)/.test(name)),
    json: (name: string) => JSON.parse(plain(get(name).inputs.content)),
  };
}

function rolesOf(resources: Registered[], parent: string) {
  return resources
    .filter((resource) => resource.parent === parent && resource.inputs.role)
    .map(({ inputs: { role, member, project, location, datasetId, tableId, ...rest } }) => {
      const target = [datasetId, tableId, ...Object.values(rest)].filter(Boolean).join(".");
      return `${member} ${role} ${target || project}${location ? ` ${location}` : ""}`;
    })
    .sort();
}

const DATAFLOW_CHILDREN = [
  "account gcp:serviceaccount/account:Account",
  "api-artifactregistry gcp:projects/service:Service",
  "api-compute gcp:projects/service:Service",
  "api-dataflow gcp:projects/service:Service",
  "api-iam gcp:projects/service:Service",
  "api-pubsub gcp:projects/service:Service",
  "api-secretmanager gcp:projects/service:Service",
  "api-storage gcp:projects/service:Service",
  "bucket gcp:storage/bucket:Bucket",
  "grant-bucket-storage.objectAdmin gcp:storage/bucketIAMMember:BucketIAMMember",
  "grant-dimensions-bigquery.dataEditor gcp:bigquery/datasetIamMember:DatasetIamMember",
  "grant-facts-bigquery.dataEditor gcp:bigquery/datasetIamMember:DatasetIamMember",
  "grant-password-secretmanager.secretAccessor gcp:secretmanager/secretIamMember:SecretIamMember",
  "grant-project-bigquery.jobUser gcp:projects/iAMMember:IAMMember",
  "grant-project-cloudsql.client gcp:projects/iAMMember:IAMMember",
  "grant-project-dataflow.worker gcp:projects/iAMMember:IAMMember",
  "grant-project-datastore.viewer gcp:projects/iAMMember:IAMMember",
  "grant-repository-artifactregistry.reader gcp:artifactregistry/repositoryIamMember:RepositoryIamMember",
  "grant-source-acme.raw.t-bigquery.dataViewer gcp:bigquery/iamMember:IamMember",
  "grant-source-exports-storage.objectUser gcp:storage/bucketIAMMember:BucketIAMMember",
  "grant-source-landing-storage.objectViewer gcp:storage/bucketIAMMember:BucketIAMMember",
  "grant-subscription-ping-pubsub.subscriber gcp:pubsub/subscriptionIAMMember:SubscriptionIAMMember",
  "grant-subscription-ping-pubsub.viewer gcp:pubsub/subscriptionIAMMember:SubscriptionIAMMember",
  "image docker-build:index:Image",
  "job-ping gcp:dataflow/flexTemplateJob:FlexTemplateJob",
  "object-manifests/customer.json gcp:storage/bucketObject:BucketObject",
  "object-manifests/ping.json gcp:storage/bucketObject:BucketObject",
  "object-manifests/rental.json gcp:storage/bucketObject:BucketObject",
  "object-manifests/total.json gcp:storage/bucketObject:BucketObject",
  "object-templates/load.json gcp:storage/bucketObject:BucketObject",
  "object-templates/query.json gcp:storage/bucketObject:BucketObject",
  "object-templates/stream.json gcp:storage/bucketObject:BucketObject",
  "object-templates/sync.json gcp:storage/bucketObject:BucketObject",
  "repository gcp:artifactregistry/repository:Repository",
  "secret gcp:secretmanager/secret:Secret",
  "secret-version gcp:secretmanager/secretVersion:SecretVersion",
  "subscription-ping gcp:pubsub/subscription:Subscription",
  "topic-pings gcp:pubsub/topic:Topic",
];
const COMPOSER_CHILDREN = [
  "account gcp:serviceaccount/account:Account",
  "api-composer gcp:projects/service:Service",
  "environment gcp:composer/environment:Environment",
  "grant-bucket-storage.objectViewer gcp:storage/bucketIAMMember:BucketIAMMember",
  "grant-dimensions-bigquery.dataEditor gcp:bigquery/datasetIamMember:DatasetIamMember",
  "grant-facts-bigquery.dataEditor gcp:bigquery/datasetIamMember:DatasetIamMember",
  "grant-password-secretmanager.secretAccessor gcp:secretmanager/secretIamMember:SecretIamMember",
  "grant-project-bigquery.jobUser gcp:projects/iAMMember:IAMMember",
  "grant-project-cloudsql.client gcp:projects/iAMMember:IAMMember",
  "grant-project-composer.worker gcp:projects/iAMMember:IAMMember",
  "grant-project-dataflow.developer gcp:projects/iAMMember:IAMMember",
  "grant-workers-iam.serviceAccountUser gcp:serviceaccount/iAMMember:IAMMember",
  "object-.airflowignore gcp:storage/bucketObject:BucketObject",
  "object-dags.py gcp:storage/bucketObject:BucketObject",
  "object-factory/__init__.py gcp:storage/bucketObject:BucketObject",
  "object-factory/build.py gcp:storage/bucketObject:BucketObject",
  "object-factory/columns.py gcp:storage/bucketObject:BucketObject",
  "object-factory/commit.py gcp:storage/bucketObject:BucketObject",
  "object-factory/compat.py gcp:storage/bucketObject:BucketObject",
  "object-factory/dates.py gcp:storage/bucketObject:BucketObject",
  "object-factory/due.py gcp:storage/bucketObject:BucketObject",
  "object-factory/failures.py gcp:storage/bucketObject:BucketObject",
  "object-factory/freshness.py gcp:storage/bucketObject:BucketObject",
  "object-factory/launch.py gcp:storage/bucketObject:BucketObject",
  "object-factory/manifest.py gcp:storage/bucketObject:BucketObject",
  "object-factory/mysql.py gcp:storage/bucketObject:BucketObject",
  "object-factory/run_sql.py gcp:storage/bucketObject:BucketObject",
  "object-factory/schedule.py gcp:storage/bucketObject:BucketObject",
  "object-factory/sql.py gcp:storage/bucketObject:BucketObject",
  "object-factory/stores.py gcp:storage/bucketObject:BucketObject",
  "object-factory/timing.py gcp:storage/bucketObject:BucketObject",
  "object-factory/upgrade.py gcp:storage/bucketObject:BucketObject",
  "object-factory/watermarks.py gcp:storage/bucketObject:BucketObject",
  "object-manifests/customer.json gcp:storage/bucketObject:BucketObject",
  "object-manifests/rental.json gcp:storage/bucketObject:BucketObject",
  "object-manifests/total.json gcp:storage/bucketObject:BucketObject",
];

describe("Dataflow and Composer", () => {
  const home = process.cwd();
  let whole: Awaited<ReturnType<typeof deploy>>;
  before(async () => {
    // The image's build context is written into the working directory.
    process.chdir(mkdtempSync(join(tmpdir(), "starform-pipelines-")));
    whole = await deploy({ dataflow: { createTopics: true } });
  });
  after(() => {
    rmSync(process.cwd(), { recursive: true });
    process.chdir(home);
  });

  it("keep their type tokens, child names and parents, which users' states hold", () => {
    const { own } = whole;
    const children = (parent: string) =>
      own
        .filter((resource) => resource.parent === parent)
        .map(({ name, type }) => `${name.replace(`${parent}-`, "")} ${type}`)
        .sort();
    assert.deepEqual(children("w"), ["composer starform:index:Composer", "dataflow starform:index:Dataflow"]);
    assert.deepEqual(children("w-dataflow"), DATAFLOW_CHILDREN);
    assert.deepEqual(children("w-composer"), COMPOSER_CHILDREN);
    assert.equal(own.length, 2 + children("w-dataflow").length + children("w-composer").length);
  });

  for (const [when, args, sources, expected] of [
    ["no table has a source", { dataflow: { maxWorkers: 2 }, composer: { size: "large" } }, {}, []],
    ["Dataflow is off", { dataflow: false }, SOURCES, []],
    ["the only source is Datastore, which is off", { datastore: false }, { customer: SOURCES.customer }, []],
    ["Composer is off", { composer: false }, SOURCES, ["w-dataflow"]],
    ["the only source is a topic", {}, { ping: SOURCES.ping }, ["w-dataflow"]],
  ] as const) {
    it(`create ${expected.length > 0 ? "only Dataflow" : "nothing"} when ${when}`, async () => {
      const { own } = await deploy(args, sources);
      assert.deepEqual([...new Set(own.map(({ name }) => name.slice(0, "w-dataflow".length)))], expected);
    });
  }

  it("give a topic that has a schedule a DAG that merges, and launches nothing", async () => {
    const { json } = await deploy({}, { ping: `{topic: pings, schedule: "@hourly"}` });
    const { steps, parameters, schedule } = json("w-composer-object-manifests/ping.json");
    assert.deepEqual([steps[0].id, parameters, schedule], ["merge_bigquery", [], "@hourly"]);
  });

  it("upload no schedule that Airflow cannot run, though a stack without Composer may have one", async () => {
    const sources = { ping: `{topic: pings, schedule: "0 3 31 4 *"}` };
    await assert.rejects(deploy({}, sources), /ping: Airflow cannot run the schedule "0 3 31 4 \*"/);
    assert.ok((await deploy({ composer: false }, sources)).get("w-dataflow-job-ping"));
  });

  it("give each account the roles that it needs, on the narrowest resource", () => {
    const { own } = whole;
    const [workers, airflow] = ["dataflow", "composer"].map((id) => `starform-${id}@acme.iam.gserviceaccount.com`);
    const shared = [
      "roles/bigquery.dataEditor dimensions",
      "roles/bigquery.dataEditor facts",
      "roles/bigquery.jobUser acme",
      "roles/cloudsql.client acme",
      "roles/secretmanager.secretAccessor starform-mysql-password",
    ];
    const of = (email: string | undefined, roles: string[]) =>
      [...shared, ...roles].map((role) => `serviceAccount:${email} ${role}`).sort();
    assert.deepEqual(
      rolesOf(own, "w-dataflow"),
      of(workers, [
        "roles/artifactregistry.reader starform europe-west1",
        "roles/bigquery.dataViewer raw.t",
        "roles/dataflow.worker acme",
        "roles/datastore.viewer acme",
        "roles/pubsub.subscriber starform-ping",
        "roles/pubsub.viewer starform-ping",
        "roles/storage.objectAdmin acme-starform",
        "roles/storage.objectUser exports",
        "roles/storage.objectViewer landing",
      ]),
    );
    assert.deepEqual(
      rolesOf(own, "w-composer"),
      of(airflow, [
        "roles/composer.worker acme",
        "roles/dataflow.developer acme",
        `roles/iam.serviceAccountUser projects/acme/serviceAccounts/${workers}`,
        "roles/storage.objectViewer acme-starform",
      ]),
    );
  });

  it("grant nothing for the stores and sources that no pipeline uses", async () => {
    const dataflow = { grantSourceAccess: false, image: "registry.example/own:1" };
    const { own, json } = await deploy({ dataflow }, { rental: SOURCES.rental });
    assert.deepEqual(
      [...new Set(rolesOf(own, "w-dataflow").map((line) => line.split(" ")[1]))],
      ["bigquery.dataEditor", "bigquery.jobUser", "dataflow.worker", "storage.objectAdmin"].map((r) => `roles/${r}`),
    );
    assert.deepEqual(
      own.filter(({ type }) => /secretmanager|docker|artifactregistry|pubsub|flexTemplate/.test(type)),
      [],
    );
    assert.equal(json("w-dataflow-object-templates/load.json").image, "registry.example/own:1");
  });

  it("protect the environment, unless protect is off", async () => {
    const open = await deploy({ protect: false });
    assert.deepEqual(
      [whole, open].map(({ get }) => get("w-composer-environment").protect),
      [true, false],
    );
  });

  it("put no token among the image's inputs, which the state keeps", () => {
    const { inputs } = whole.get("w-dataflow-image");
    assert.deepEqual(Object.keys(inputs).sort(), ["buildOnPreview", "context", "network", "platforms", "push", "tags"]);
  });

  it("wait for the guard, and upload a manifest only after its table and the code that reads it", () => {
    const { own, get } = whole;
    const waitsFor = (name: string, gate: string): boolean =>
      name === gate || get(name).dependsOn.some((earlier) => waitsFor(earlier, gate));
    const made = own.filter(({ type }) => !/^starform:|projects\/service:/.test(type));
    const early = made.filter(
      ({ name, type }) => !waitsFor(name, type.endsWith(":BucketObject") ? "w-gate" : "w-guard"),
    );
    assert.deepEqual(early, []);
    for (const table of ["w-bigquery-table-customer", "w-bigquery-table-customer_staging", "w-mysql-table-customer"]) {
      assert.ok(waitsFor("w-composer-object-manifests/customer.json", table), table);
    }
    assert.ok(waitsFor("w-composer-object-manifests/customer.json", "w-composer-object-factory/manifest.py"));
    assert.ok(waitsFor("w-dataflow-object-manifests/customer.json", "w-dataflow-object-templates/sync.json"));
    assert.ok(waitsFor("w-composer-environment", "w-composer-grant-project-composer.worker"));
    assert.ok(waitsFor("w-dataflow-object-templates/load.json", "w-dataflow-image"));
    assert.ok(waitsFor("w-dataflow-job-ping", "w-dataflow-grant-subscription-ping-pubsub.subscriber"));
  });

  it("tell a DAG whether its table's own pipeline uses the date", async () => {
    writeFileSync("dated.py", 'run.reads("{dt}")');
    const sources = { rental: '{pipeline: dated.py, schedule: "@daily"}' };
    const { json } = await deploy({ dataflow: { transformsDirectory: process.cwd() } }, sources);
    const { launchesByRun, parameters } = json("w-composer-object-manifests/rental.json");
    assert.deepEqual(
      [launchesByRun, parameters.map(({ name }: { name: string }) => name)],
      [true, ["date", "allow_delete"]],
    );
  });

  it("keep MySQL's password in Secret Manager alone", () => {
    const { own, get, json } = whole;
    const holders = own.filter(({ inputs }) => JSON.stringify(inputs).includes("generated-password"));
    assert.deepEqual(holders, [get("w-dataflow-secret-version")]);
    assert.equal(holders[0]!.inputs.secretData.value, "generated-password");
    assert.equal(
      json("w-composer-object-manifests/customer.json").mysql.passwordSecret,
      "projects/acme/secrets/starform-mysql-password/versions/latest",
    );
  });

  it("run a streaming job on a subscription of its own, and start no batch job", () => {
    const { own, get } = whole;
    assert.deepEqual(
      own.filter(({ type }) => type.endsWith(":FlexTemplateJob")),
      [get("w-dataflow-job-ping")],
    );
    assert.equal(get("w-dataflow-subscription-ping").inputs.topic, "projects/acme/topics/pings");
    assert.equal(get("w-dataflow-subscription-ping").inputs.retainAckedMessages, true);
    const { parameters, containerSpecGcsPath, serviceAccountEmail, onDelete } = get("w-dataflow-job-ping").inputs;
    assert.deepEqual(
      { parameters, containerSpecGcsPath, serviceAccountEmail, onDelete },
      {
        parameters: {
          manifest: "gs://acme-starform/manifests/ping.json",
          subscription: "projects/acme/subscriptions/starform-ping",
        },
        containerSpecGcsPath: "gs://acme-starform/templates/stream.json",
        serviceAccountEmail: "starform-dataflow@acme.iam.gserviceaccount.com",
        onDelete: "drain",
      },
    );
  });

  it("give a streaming job its image, folders and machine through the spec, and a new revision with new ones", async () => {
    const [first, second] = [
      await deploy({ dataflow: { image: "a:1" } }),
      await deploy({ dataflow: { image: "a:2" } }),
    ];
    const larger = await deploy({ dataflow: { image: "a:1", machineType: "n2-standard-4" } });
    const { labels, machineType } = larger.get("w-dataflow-job-ping").inputs;
    assert.equal(machineType, undefined);
    assert.notDeepEqual(labels, first.get("w-dataflow-job-ping").inputs.labels);
    assert.equal(
      larger.json("w-dataflow-object-templates/stream.json").defaultEnvironment.machineType,
      "n2-standard-4",
    );
    const [job, next] = [first, second].map(({ get }) => get("w-dataflow-job-ping").inputs);
    assert.deepEqual(
      [job!.sdkContainerImage, job!.tempLocation, job!.stagingLocation],
      [undefined, undefined, undefined],
    );
    assert.notDeepEqual(job!.labels, next!.labels);
    const { sdkContainerImage, tempLocation, stagingLocation } = first.json(
      "w-dataflow-object-templates/stream.json",
    ).defaultEnvironment;
    assert.deepEqual(
      [sdkContainerImage, tempLocation, stagingLocation],
      ["a:1", "gs://acme-starform/temp", "gs://acme-starform/staging"],
    );
  });

  it("follow the stack's config", async () => {
    let args: WarehouseArgs = {};
    await register(() => (args = warehouseConfig()), {
      "starform:prefix": "dev",
      "starform:labels": { team: "data" },
      "starform:dataflow": {
        region: "europe-north1",
        machineType: "n2-standard-4",
        maxWorkers: 9,
        network: "projects/acme/global/networks/main",
        subnetwork: "regions/europe-north1/subnetworks/data",
        publicIps: false,
        temporaryDays: 2,
      },
      "starform:composer": { size: "large", image: "composer-3-airflow-2", packages: { SciPy: ">=1" } },
    });
    const { get, json } = await deploy(args);
    assert.equal(get("w-dataflow-topic-pings"), undefined);
    const { image, defaultEnvironment } = json("w-dataflow-object-templates/sync.json");
    assert.match(image, /^europe-north1-docker\.pkg\.dev\/acme\/dev-starform\/pipelines:[0-9a-f]{16}$/);
    assert.deepEqual(get("w-dataflow-image").inputs.tags, [image]);
    assert.deepEqual(defaultEnvironment, {
      serviceAccountEmail: "dev-starform-dataflow@acme.iam.gserviceaccount.com",
      sdkContainerImage: image,
      tempLocation: "gs://acme-dev-starform/temp",
      stagingLocation: "gs://acme-dev-starform/temp/staging",
      maxWorkers: 9,
      machineType: "n2-standard-4",
      network: "main",
      subnetwork: "regions/europe-north1/subnetworks/data",
      ipConfiguration: "WORKER_IP_PRIVATE",
      additionalUserLabels: { team: "data" },
    });
    assert.equal(json("w-composer-object-manifests/rental.json").launch.region, "europe-north1");
    const { lifecycleRules, forceDestroy } = get("w-dataflow-bucket").inputs;
    assert.equal(forceDestroy, false);
    assert.deepEqual(lifecycleRules, [
      { action: { type: "Delete" }, condition: { age: 2, matchesPrefixes: ["temp/"] } },
      { action: { type: "Delete" }, condition: { age: 30, matchesPrefixes: ["rejects/"] } },
    ]);
    assert.deepEqual(get("w-composer-environment").inputs, {
      project: "acme",
      region: "europe-west1",
      name: "dev-starform",
      labels: { team: "data" },
      config: {
        environmentSize: "ENVIRONMENT_SIZE_LARGE",
        nodeConfig: { serviceAccount: "dev-starform-composer@acme.iam.gserviceaccount.com" },
        softwareConfig: {
          imageVersion: "composer-3-airflow-2",
          pypiPackages: { "cloud-sql-python-connector": "[pymysql]>=1.18,<2", scipy: ">=1" },
        },
      },
    });
    const { bucket, name } = get("w-composer-object-dags.py").inputs;
    assert.equal(`${bucket}/${name}`, "europe-west1-dev-starform-bucket/dags/dev_starform/dags.py");
  });

  it("make the same environment whatever the sources are", async () => {
    const { get } = await deploy({}, { rental: SOURCES.rental });
    assert.deepEqual(get("w-composer-environment").inputs, whole.get("w-composer-environment").inputs);
  });

  it("upload into an existing environment, and give its account the roles", async () => {
    const { own, get } = await deploy({
      composer: { existing: "projects/ops/locations/us-east1/environments/shared" },
    });
    const types = own.filter(({ parent }) => parent === "w-composer").map(({ type }) => type);
    assert.deepEqual(
      types.filter((type) => !/iammember$|:BucketObject$/i.test(type)),
      [],
    );
    assert.equal(get("w-composer-object-dags.py").inputs.bucket, "us-east1-shared-bucket");
    assert.equal(get("w-composer-grant-project-composer.worker"), undefined);
    assert.deepEqual(get("w-composer-grant-project-dataflow.developer").inputs, {
      project: "acme",
      role: "roles/dataflow.developer",
      member: "serviceAccount:composer@ops.iam.gserviceaccount.com",
    });
  });

  it("keep names within Google's limits, and apart, under the longest prefix and project", async () => {
    const { get } = await deploy({ prefix: "a_very_long_prefix_x", project: `example.com:${"p".repeat(30)}` });
    const accounts = ["w-dataflow-account", "w-composer-account"].map((name) => get(name).inputs.accountId);
    for (const id of accounts) assert.match(id, /^[a-z][a-z0-9-]{4,28}[a-z0-9]$/);
    assert.notEqual(accounts[0], accounts[1]);
    assert.match(get("w-dataflow-bucket").inputs.name, /^[a-z][a-z0-9-]{1,61}[a-z0-9]$/);
    assert.match(get("w-dataflow-image").inputs.tags[0], /pkg\.dev\/example\.com\/p{30}\//);
  });

  it("tag the image by the transforms beside schema.yaml", async () => {
    const folder = mkdtempSync("project-");
    const schema = join(folder, "schema.yaml");
    writeFileSync(schema, schemaWith({ rental: `{files: "a.csv", transform: "clean:row"}` }));
    const tag = async (code: string) => {
      writeFileSync(join(folder, "clean.py"), code);
      return (await deploy({ schema })).get("w-dataflow-image").inputs.tags[0];
    };
    const first = await tag("row = dict");
    assert.notEqual(await tag("row = None"), first);
    assert.equal(await tag("row = dict"), first);
  });

  const mistakes: [WarehouseArgs, RegExp][] = [
    [{ dataflow: { bucket: "gs://mine", maxWorkers: 0 } }, /bucket "gs:\/\/mine".*without gs.*\n.*maxWorkers is 0/],
    [{ dataflow: { subnetwork: "data" } }, /Write regions\/REGION\/subnetworks\/NAME/],
    [{ composer: { existing: "shared", size: "large" } }, /left as it is\. Remove size/],
    [{ composer: { existing: "europe-west1/shared" } }, /Write the environment's name, or projects\/P/],
    [{ composer: { name: "My_Airflow" } }, /name "My_Airflow" cannot be used/],
    [{ composer: { image: "composer-2-airflow-2" } }, /Composer 3 with Airflow 2\.11 or later/],
    [{ composer: { image: "composer-3-airflow-2.10.5" } }, /Composer 3 with Airflow 2\.11 or later/],
    [{ composer: { network: "projects/acme/global/networks/main" } }, /network and subnetwork go together/],
    [{ composer: { packages: { scipy: "1.14" } } }, /such as "==1\.14"/],
    [{ composer: { airflowConfig: { "core.parallelism": "8" } } }, /as section-key/],
  ];
  for (const [args, message] of mistakes) {
    it(`refuse ${JSON.stringify(args)}`, () =>
      assert.rejects(deploy({ ...args, mysql: false }, { rental: SOURCES.rental }), message));
  }
});
