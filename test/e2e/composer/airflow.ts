import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { runTool } from "../../../stack/processes.ts";
import { ensurePythonEnv } from "../../../local/toolchain/python.ts";
import { REPOSITORY } from "../../support/cli.ts";

export type Major = 2 | 3;

export async function airflowPython(major: Major): Promise<string> {
  const requirements = join(REPOSITORY, `pipelines/dags/requirements/airflow-${major}.txt`);
  return (await ensurePythonEnv({ name: `airflow-${major}`, python: "3.11", requirements })).python;
}

/** Runs one of this folder's scripts in a new Airflow home, whose DAG folder is a copy of `dags`. */
export async function inAirflow<Answer>(
  major: Major,
  script: string,
  request: unknown,
  { dags, env }: { dags?: string; env?: NodeJS.ProcessEnv } = {},
): Promise<Answer> {
  const home = mkdtempSync(join(tmpdir(), "starform-airflow-"));
  try {
    if (dags) cpSync(dags, join(home, "dags"), { recursive: true });
    writeFileSync(join(home, "request.json"), JSON.stringify(request));
    const environment = {
      ...process.env,
      ...env,
      AIRFLOW_HOME: home,
      AIRFLOW__CORE__LOAD_EXAMPLES: "false",
      // The first import compiles Google's provider, which a busy machine does slowly.
      AIRFLOW__CORE__DAGBAG_IMPORT_TIMEOUT: "600",
      // So that no hook looks for credentials.
      AIRFLOW_CONN_GOOGLE_CLOUD_DEFAULT: JSON.stringify({
        conn_type: "google_cloud_platform",
        extra: { is_anonymous: true },
      }),
      BIGQUERY_EMULATOR_HOST: process.env.STARFORM_BIGQUERY_ENDPOINT,
      OPENLINEAGE_DISABLED: "true",
    };
    const args = [join(import.meta.dirname, script), "request.json", "answer.json"];
    const log = await runTool(await airflowPython(major), args, { cwd: home, env: environment });
    if (process.env.STARFORM_SHOW_AIRFLOW_LOG) console.error(log);
    return JSON.parse(readFileSync(join(home, "answer.json"), "utf8")) as Answer;
  } finally {
    rmSync(home, { recursive: true, force: true });
  }
}
