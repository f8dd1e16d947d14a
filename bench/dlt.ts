import { endpointsFromEnvironment } from "../stores/settings.ts";
import { probe, runProgram } from "./processes.ts";
import { ensureTools } from "./tools.ts";

/** The seconds of dlt's whole process. It runs as root, because it makes a second database for its staging. */
export async function mergeWithDlt(database: string, file: string, cwd: string): Promise<number> {
  const { python } = await ensureTools();
  const url = `mysql+pymysql://root@${endpointsFromEnvironment().mysql}/mysql`;
  const env = { RUNTIME__DLTHUB_TELEMETRY: "false", DLT_DATA_DIR: cwd };
  return (await runProgram(python, [probe("dlt_merge.py"), url, database, file], cwd, env)).seconds;
}
