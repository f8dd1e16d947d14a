/** A pipeline's way to MySQL. No connection outlasts its request, or every thread of every worker would hold one. */
import { InputError } from "../../model/errors.ts";
import { rowFields } from "../../model/staging.ts";
import type { Row } from "../../model/types.ts";
import { MySqlClient } from "../../stores/mysql/client.ts";
import { insertStagedLines } from "../../stores/mysql/staging.ts";
import { readSecret } from "../../stores/secrets.ts";
import type { LoadStamp } from "../../stores/store.ts";
import type { Call } from "../protocol.ts";
import type { Engine, Run } from "../run.ts";
import { stampOf, type WrittenTable } from "./lines.ts";

/** Whether the table's own rows go to MySQL too, and so must fit there. */
export const stagesInMySql = ({ pipeline }: Engine): boolean => pipeline.inMySql;

/** The process has one client, because making one reads the secret, makes an RSA key and calls the Cloud SQL Admin API. */
export function mysqlClientOf(engine: Engine): Promise<MySqlClient> {
  const kept = engine.shared<{ client?: Promise<MySqlClient> }>("mysql", () => ({}));
  kept.client ??= openClient(engine).catch((error: unknown) => {
    kept.client = undefined;
    throw error;
  });
  return kept.client;
}

async function openClient({ manifest: { mysql, table } }: Engine): Promise<MySqlClient> {
  if (!mysql) throw new InputError(`The manifest of ${table} does not say where MySQL is. Deploy the stack again.`);
  const password = process.env.STARFORM_MYSQL_PASSWORD || (await readSecret(mysql.passwordSecret));
  return new MySqlClient({ ...mysql, password });
}

/** Runs one statement that is safe to repeat. */
export const queryMySql = async (engine: Engine, sql: string): Promise<Row[]> =>
  (await mysqlClientOf(engine)).query(sql);

/** Stages the run's own rows. Each of the request's blobs has some of MySQL's lines. */
export const copyToMySql = (run: Run, _args: unknown, { blobs }: Call): Promise<void> =>
  stageInMySql(run, run.pipeline, stampOf(run), () => blobs);

/**
 * A repeat stages each row again, at the same position. That changes nothing, because every table in MySQL has a key,
 * and its merge keeps one row of each.
 */
export async function stageInMySql(
  engine: Engine,
  table: WrittenTable,
  stamp: LoadStamp,
  readLines: () => Iterable<Buffer> | AsyncIterable<Buffer>,
): Promise<void> {
  async function* pieces(): AsyncGenerator<Buffer> {
    yield* readLines();
  }
  const client = await mysqlClientOf(engine);
  // MySQL only warns of a value that it cuts, and has stored it by then. The transaction takes it out again.
  await client.transaction((session) =>
    insertStagedLines(session, table.staging.table, rowFields(table.fields, table.usesOpColumns), pieces(), stamp),
  );
}
