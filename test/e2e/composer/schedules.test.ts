import assert from "node:assert/strict";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { dagFolder, dagManifest } from "../../../components/composer/files.ts";
import { launchOf } from "../../../manifest/launch.ts";
import { MANIFEST_VERSION, manifestOf, pipelineTables } from "../../../manifest/manifest.ts";
import { parseModel } from "../../../schema/load.ts";
import { REPOSITORY } from "../../support/cli.ts";
import { inAirflow } from "./airflow.ts";
import { writeDagFolder } from "./folder.ts";

type Grain = "hour" | "day" | "month";

/** Without a grain, a table has no `{dt}`. */
interface Timing {
  readonly grain?: Grain;
  readonly schedule: string;
}

const FACTS = {
  early: { grain: "day", schedule: "0 3 * * *" },
  late: { grain: "day", schedule: "0 8 * * *" },
  weekdays: { grain: "day", schedule: "0 3 * * 1-5" },
  weekly: { grain: "day", schedule: "0 3 * * 3" },
  often: { grain: "day", schedule: "0 */6 * * *" },
  hours: { grain: "hour", schedule: "0 9 * * *" },
  months: { grain: "month", schedule: "0 9 * * *" },
  undated: { schedule: "0 9 * * *" },
} as const satisfies Record<string, Timing>;

const READERS = {
  by_hour: { grain: "hour", schedule: "0 3 * * *" },
  by_day: { grain: "day", schedule: "@daily" },
  by_day_often: { grain: "day", schedule: "0 */8 * * *" },
  by_day_weekly: { grain: "day", schedule: "0 0 * * 2" },
  by_month: { grain: "month", schedule: "0 2 * * *" },
  by_month_monthly: { grain: "month", schedule: "@monthly" },
} as const satisfies Record<string, Timing>;

const COLUMNS = "schema: [{ name: id, type: INTEGER }, { name: at, type: TIMESTAMP }]";

function fact(name: string, { grain, schedule }: Timing, from = "UNNEST([1])"): string {
  const query = `SELECT * FROM ${from}${grain ? " WHERE TIMESTAMP '{dt}' <= at" : ""}`;
  const shape = grain ? `partition: { field: at, by: ${grain} }` : "snapshot: true";
  return `  - { name: ${name}, ${shape}, source: { query: "${query}", schedule: "${schedule}" }, ${COLUMNS} }`;
}

const PAIRS = Object.entries<Timing>(FACTS).flatMap(([upstream, timing]) =>
  Object.entries(READERS).map(([kind, own]) => ({ upstream, timing, reader: `${upstream}_${kind}`, own })),
);

const DAILY = READERS.by_day;

const referring = (name: string, other: string): string =>
  `  - { name: ${name}, key: ${name}, key_field: id, source: { files: "{dt}/${name}", schedule: "@daily" },
      schema: [{ name: id, type: INTEGER }, { name: other, type: INTEGER, references: ${other} }] }`;

const SCHEMA = `
dimensions:
${referring("team", "coach")}
${referring("coach", "team")}
facts:
${Object.entries(FACTS)
  .map(([name, timing]) => fact(name, timing))
  .join("\n")}
${PAIRS.map(({ upstream, reader, own }) => fact(reader, own, `{${upstream}}`)).join("\n")}
${fact("second", DAILY, "{late_by_day}")}
${fact("total", { schedule: "0 */4 * * *" }, "{weekdays_by_day}")}
${fact("cleaned", { schedule: "0 6 * * *" }, "{late}")}
${fact("of_cleaned", { grain: "day", schedule: "0 8 * * *" }, "{cleaned}")}
${fact("of_both", DAILY, "{early}, {weekdays}")}
  - { name: ping, unique_key: id, history: true, source: { topic: pings, schedule: "@hourly" }, ${COLUMNS}, version_field: at }
${fact("of_ping", DAILY, "{ping}")}
  - { name: own, source: { pipeline: dated.py, schedule: "0 5 * * *" }, ${COLUMNS} }
  - { name: own_weekly, source: { pipeline: dated.py, schedule: "0 5 * * 1" }, ${COLUMNS} }
  - { name: own_undated, source: { pipeline: undated.py, schedule: "0 5 * * *" }, ${COLUMNS} }
`;

const DATAFLOW = { project: "p", region: "r", bucket: "b", environment: {} };
const FOLDER = dagFolder("factory");
const watermark = (table: string): string => `${FOLDER}_${table}_loaded_until`;

/** 10 June 2024 is a Monday. Times are to the hour. */
const june = (tables: string[], from: string, to: string, more: object = {}) => ({
  folder: FOLDER,
  tables,
  from: `2024-06-${from}`,
  to: `2024-06-${to}`,
  ...more,
});

/** A run of `early` on 13 June that has 10, 11 and 12 June to load. */
const retried = (...attempts: object[]) =>
  june(["early"], "13T03", "", { variables: { [watermark("early")]: "2024-06-10" }, attempts });

const KILLED = { fates: ["DONE", "kill"] };
const jobName = (table: string): string => launchOf(table, "query", DATAFLOW).body.launchParameter.jobName;

function backfillOfTheManual(command: string): string[] {
  const manual = readFileSync(join(REPOSITORY, "docs/composer.md"), "utf8");
  return new RegExp(`^airflow ${command} .*?-date (\\S+) \\S+-date (\\S+)`, "m").exec(manual)?.slice(1) ?? [];
}

const SCENARIOS = {
  hours: june(["early", "early_by_hour"], "11T03", "12T03"),
  "release 2": { ...june(["sale", "hourly"], "11T03", "12T03"), folder: "old_starform" },
  newer: { folder: "new_starform" },
  late: june(["late", "late_by_day", "second"], "11T00", "12T23"),
  weekend: june(["weekdays", "weekdays_by_day", "total"], "14T03", "18T03"),
  both: june(["early", "weekdays", "of_both"], "14T03", "17T03"),
  cleaned: june(["late", "cleaned", "of_cleaned"], "10T08", "12T08"),
  circle: june(["coach", "team"], "11T00", "11T08"),
  stream: june(["ping", "of_ping"], "10T12", "11T12"),
  stopped: june(["late", "late_by_day"], "10T08", "12T08", { paused: { late: ["2024-06-11T00", "2024-06-12T00"] } }),
  outage: june(["own", "own_undated"], "11T05", "14T05", {
    paused: { own: ["2024-06-11T06", "2024-06-14T05"], own_undated: ["2024-06-11T06", "2024-06-14T05"] },
  }),
  "weekly outage": june(["own_weekly"], "17T05", "17T05", {
    variables: { [watermark("own_weekly")]: "2024-06-03T05:00:00+00:00" },
  }),
  "one date": june(["weekdays_by_day"], "16T12", "", {
    conf: { date: "2024-06-14" },
    variables: { [watermark("weekdays")]: "2024-06-14T03:00:00+00:00" },
    attempts: [{}, { markedSuccessful: true }],
  }),
  running: retried(KILLED, {}),
  finished: retried(KILLED, { lastJob: "DONE" }),
  failed: retried(KILLED, { lastJob: "FAILED" }),
  forgotten: retried(KILLED, { lastJob: "FORGOTTEN" }),
  "lost reply": retried({ fates: ["lose"] }, {}),
  "another's job": retried({ otherJobs: [jobName("late"), jobName("early")] }),
  cleared: retried({}, { cleared: true }),
};

const EVERY_PAIR = {
  folder: FOLDER,
  tables: [...Object.keys(FACTS), ...PAIRS.map(({ reader }) => reader)],
  from: "2024-06-28T00",
  to: "2024-07-04T12",
  // As if each had run until Wednesday 26 June.
  variables: Object.fromEntries(
    [...Object.keys(FACTS), ...PAIRS.map(({ reader }) => reader)].map((table) => [watermark(table), "2024-06-26T03"]),
  ),
};

interface Event {
  readonly table: string;
  readonly at: string;
  readonly launched?: Readonly<Record<string, string>>;
  readonly failed?: string;
  readonly error?: string;
}

interface Answer {
  readonly outcomes: Record<
    string,
    { events: Event[]; variables: Record<string, string>; refused?: string; runs?: string[] }
  >;
  readonly parsed: Record<string, string[]>;
}

/** The times, to the hour, at which the date that holds `time` starts and ends. */
function spanOf(grain: Grain, time: string): [string, string] {
  const length = { hour: 13, day: 10, month: 7 }[grain];
  const start = time.slice(0, length) + "0000-01-01T00".slice(length);
  const end = new Date(`${start}:00Z`);
  if (grain === "month") end.setUTCMonth(end.getUTCMonth() + 1);
  else end.setUTCHours(end.getUTCHours() + (grain === "day" ? 24 : 1));
  return [start, end.toISOString().slice(0, 13)];
}

describe("the DAGs, as the days pass", () => {
  const dags = mkdtempSync(join(tmpdir(), "starform-dags-"));
  after(() => rmSync(dags, { recursive: true }));

  before(() => {
    const scripts = mkdtempSync(join(tmpdir(), "starform-scripts-"));
    writeFileSync(join(scripts, "dated.py"), `ReadAvro(run, "in/{dt}/*.avro")`);
    writeFileSync(join(scripts, "undated.py"), `ReadAvro(run, "in/*.avro")`);
    const model = parseModel(SCHEMA, { onWarning: () => undefined });
    const bigquery = { project: "p", location: "EU", datasets: { dimensions: "dimensions", facts: "facts" } };
    const settings = { bigquery, dataflow: DATAFLOW, scripts };
    const manifests = pipelineTables(model).map((table) => [
      table.table,
      dagManifest(manifestOf(model, table, settings)),
    ]);
    rmSync(scripts, { recursive: true });
    writeDagFolder(join(dags, FOLDER), Object.fromEntries(manifests));
    const old = (table: string) =>
      readFileSync(join(REPOSITORY, `test/fixtures/manifests-2/dags/${table}.json`), "utf8");
    writeDagFolder(join(dags, "old_starform"), { sale: old("sale"), hourly: old("hourly") });
    writeDagFolder(join(dags, "new_starform"), { sale: JSON.stringify({ version: MANIFEST_VERSION + 1 }) });
  });

  for (const major of [3, 2] as const) {
    describe(`on Airflow ${major}`, () => {
      let answer: Answer;
      before(async () => {
        const backfill = backfillOfTheManual(major === 3 ? "backfill create" : "dags backfill");
        const scenarios = {
          ...SCENARIOS,
          backfill: { folder: FOLDER, tables: ["early"], backfill },
          ...(major === 3 && { pairs: EVERY_PAIR }),
        };
        answer = await inAirflow<Answer>(major, "simulate.py", scenarios, { dags });
      });

      const outcome = (name: string) => answer.outcomes[name]!;

      /** What a table did, by the day and hour of June: the dates that it launched, and the tasks that failed. */
      function story(name: string, table: string, length = 2): Record<string, string> {
        const events = outcome(name).events.filter((event) => event.table === table);
        const told = ({ launched, failed }: Event) => launched?.date?.slice(8, 8 + length) ?? `${failed} failed`;
        const byTime = Object.entries(Object.groupBy(events, ({ at }) => at.slice(8)));
        return Object.fromEntries(byTime.map(([at, some = []]) => [at, some.map(told).join(" ")]));
      }

      const hours = (day: string, from: number): string =>
        Array.from({ length: 24 - from }, (_, hour) => `${day}T${String(from + hour).padStart(2, "0")}`).join(" ");

      it("leaves the hours of a day that its fact lacks to the next run", () => {
        assert.deepEqual(story("hours", "early_by_hour", 5), { "11T03": hours("10", 3), "12T03": hours("11", 0) });
      });

      it("does so from the manifests of release 2, and refuses a newer one than it knows", () => {
        assert.deepEqual(story("release 2", "hourly", 5), { "11T03": hours("10", 3), "12T03": hours("11", 0) });
        assert.match(outcome("newer").refused ?? "", /sale\.json has version 5, and this code reads up to 4\. Run/);
      });

      it("waits for a fact that is due eight hours later, and so does a roll-up of the roll-up", () => {
        for (const table of ["late_by_day", "second"])
          assert.deepEqual(story("late", table), { "11T08": "10", "12T08": "11" });
      });

      it("computes the weekend on Monday, when a fact that runs on weekdays has it", () => {
        assert.deepEqual(story("weekend", "weekdays_by_day"), { "14T03": "13", "17T03": "14 15 16", "18T03": "17" });
        assert.deepEqual(story("both", "of_both"), { "14T03": "13", "17T03": "14 15 16" });
      });

      it("goes on running a table that reads one which has left dates for later", () => {
        const sunday = Object.entries(story("weekend", "total")).filter(([at]) => at.startsWith("16"));
        assert.deepEqual(
          sunday.map(([at]) => at.slice(3)),
          ["00", "04", "08", "12", "16", "20"],
        );
        assert.deepEqual(
          outcome("weekend").events.filter(({ failed }) => failed),
          [],
        );
      });

      it("sees through a table with no {dt} to the dates of the fact behind it", () => {
        assert.deepEqual(story("cleaned", "of_cleaned"), { "10T08": "09", "12T08": "10" });
      });

      it("lets a stream's last rows of the day arrive first", () => {
        assert.equal(story("stream", "of_ping")["11T01"], "10");
      });

      it("runs dimensions that refer to one another", () => {
        for (const table of ["coach", "team"]) assert.deepEqual(story("circle", table), { "11T00": "10" });
      });

      it("fails six hours after a fact's run was due, and catches up afterwards", () => {
        const expected = { "10T08": "09", "11T15": "wait_for_late failed", "12T08": "10 11" };
        assert.deepEqual(story("stopped", "late_by_day"), expected);
      });

      it("refuses one date that the fact lacks, unless its wait is marked as successful", () => {
        assert.deepEqual(story("one date", "weekdays_by_day"), { "16T12": "wait_for_weekdays failed", "16T13": "14" });
        assert.match(outcome("one date").events[0]?.error ?? "", /weekdays is whole only up to 2024-06-14 00:00/);
      });

      it("makes up the missed runs of a pipeline of one's own, unless it ignores the date", () => {
        assert.deepEqual(story("outage", "own"), { "11T05": "10", "14T05": "11 12 13" });
        const launches = outcome("outage").events.filter(({ table }) => table === "own");
        assert.deepEqual(
          launches.map(({ launched }) => launched?.catch_up),
          [undefined, "true", "true", undefined],
        );
        assert.deepEqual(story("outage", "own_undated"), { "11T05": "10", "14T05": "13" });
        assert.deepEqual(story("weekly outage", "own_weekly"), { "17T05": "03 10" });
      });

      it("rejoins the job of an attempt that was killed, whether that still runs or has finished", () => {
        for (const name of ["running", "finished"]) {
          assert.deepEqual(story(name, "early"), { "13T03": "10 11 launch failed", "13T04": "12" });
          assert.deepEqual(outcome(name).variables, { [watermark("early")]: "2024-06-13T03:00:00+00:00" });
        }
      });

      it("starts afresh if that job has failed or is forgotten, and when a finished task is cleared", () => {
        for (const name of ["failed", "forgotten"]) assert.equal(story(name, "early")["13T04"], "10 11 12");
        assert.deepEqual(story("cleared", "early"), { "13T03": "10 11 12", "13T04": "12" });
      });

      it("waits for a job of the table that it does not know, and then launches its own", () => {
        assert.deepEqual(story("lost reply", "early"), { "13T03": "10 launch failed", "13T04": "10 11 12" });
        assert.deepEqual(story("another's job", "early"), { "13T03": "10 11 12" });
      });

      it("parses each warehouse's entry file and no other, whatever the prefix and the syntax of .airflowignore", () => {
        const entries = ["factory", "new", "old"].map((prefix) => `${prefix}_starform/dags.py`);
        assert.deepEqual(answer.parsed, { regexp: entries, glob: entries });
      });

      it("backfills the whole of January with the manual's command", () => {
        const { runs = [] } = outcome("backfill");
        assert.deepEqual([runs.length, runs[0], runs.at(-1)], [31, "2024-01-01T03", "2024-01-31T03"]);
      });

      if (major === 2) return;

      it("computes each date only when its fact has it whole, and leaves none out, for every pair of tables", () => {
        const { events } = outcome("pairs");
        assert.deepEqual(
          events.filter(({ failed }) => failed),
          [],
        );
        for (const { upstream, timing, reader, own } of PAIRS) {
          let whole = spanOf(timing.grain ?? "hour", "2024-06-26T03")[0];
          let computed = spanOf(own.grain, "2024-06-26T03")[0];
          for (const { table, at, launched } of events) {
            if (table !== upstream && table !== reader) continue;
            const grain = table === reader ? own.grain : timing.grain;
            const [start, end] = grain ? spanOf(grain, launched?.date ?? "") : [at, at];
            // A date that has not ended yet is computed so far, and again by the later runs.
            if (end > at) continue;
            if (table === upstream) whole = end;
            else {
              assert.ok(end <= whole, `${reader} computed ${start} at ${at}, with ${upstream} whole up to ${whole}`);
              assert.ok(start <= computed, `${reader} left out ${computed} at ${at}`);
              computed = end > computed ? end : computed;
            }
          }
          // A reader that ran last before its weekly fact did is as far as that fact then was.
          const isEarly = reader === "weekly_by_day_weekly" && computed >= "2024-06-26";
          assert.ok(computed >= "2024-07-01" || isEarly, `${reader} came only to ${computed}`);
        }
      });
    });
  }
});
