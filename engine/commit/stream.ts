/** One batch of a stream. However often it is tried, its rows end up once in the table, or once in the dead letters. */
import { commitPlan } from "../../model/commit-plan.ts";
import { InputError } from "../../model/errors.ts";
import { LINE_COLUMN, OP_COLUMN } from "../../model/staging.ts";
import { REJECT_NOTE } from "../../rows/rejects.ts";
import { parseJson, stringifyJson } from "../../rows/values/json-value.ts";
import { runCommitPlan } from "../../stores/commit.ts";
import type { Call } from "../protocol.ts";
import type { Run } from "../run.ts";
import { addInferredMembers, type MemberPage } from "./inferred-members.ts";
import { loadFiles, RefusedRows, wasTried } from "./load-jobs.ts";
import { stageInMySql } from "./mysql.ts";

/** The temporary files of a batch, by what they hold. Python gives the text of each when it is asked. */
export type StreamBatch = Readonly<Record<"bigquery" | "inferred" | "mysql", readonly string[]>>;

/** Its blob is the dead letters of one file. */
export interface RefusedFile {
  readonly path: string;
  readonly rows: number;
  readonly reason: string;
}

const MEMBERS_PER_PAGE = 5_000;

/** If the batch is refused, this emits a `RefusedFile` for each of its files. */
export async function appendBatch(run: Run, batch: StreamBatch, call: Call): Promise<void> {
  const { manifest, pipeline } = run;
  const read = (path: string): Promise<string> => call.ask({ read: path });
  const subject = `the rows of ${manifest.table}`;
  let isLoaded = false;
  try {
    await runCommitPlan(commitPlan({ ending: "append", needsCopy: pipeline.inMySql }), {
      hasRows: batch.bigquery.length > 0,
      async addInferredMembers() {
        // A retry adds no members once it has a job. Their refusal would make dead letters of rows that are loaded.
        if (batch.inferred.length === 0 || (await wasTried(run.bigquery, batch.bigquery))) return;
        await addInferredMembers(run, distinctMembers(batch.inferred, read), call);
      },
      async append() {
        await loadFiles(run.bigquery, pipeline.staging, batch.bigquery, subject);
        isLoaded = true;
      },
      copyToMySql: () =>
        stageInMySql(run, pipeline, {}, async function* () {
          for (const path of batch.mysql) yield Buffer.from(await read(path));
        }),
    });
  } catch (error) {
    if (isLoaded || !(error instanceof InputError)) throw error;
    const reason = error instanceof RefusedRows ? error.reason : error.message;
    for (const path of batch.bigquery) {
      const letters = deadLetters(run, await read(path), reason);
      const [day, name] = path.split("/").slice(-2);
      const file: RefusedFile = { path: `${pipeline.rejects}${day}/refused-${name}`, rows: letters.length, reason };
      await call.emit(file, letters.join(""));
    }
  }
}

const linesIn = (text: string): string[] => text.split("\n").filter(Boolean);

async function* distinctMembers(
  paths: readonly string[],
  read: (path: string) => Promise<string>,
): AsyncGenerator<MemberPage> {
  const distinct = new Set<string>();
  for (const path of paths) for (const member of linesIn(await read(path))) distinct.add(member);
  const members = [...distinct];
  while (members.length > 0) yield members.splice(0, MEMBERS_PER_PAGE);
}

/** Turns the lines of staging back into records that `starform load` takes. */
function deadLetters({ pipeline }: Run, lines: string, reason: string): string[] {
  const deleteWhen = pipeline.rules.deletes?.when;
  const note = { problems: [{ column: "", reason: `BigQuery refused the batch that held this row: ${reason}` }] };
  const letters = linesIn(lines).map((line) => {
    const { [LINE_COLUMN]: position, [OP_COLUMN]: op, ...row } = parseJson(line) as Record<string, unknown>;
    if (op && deleteWhen) row[deleteWhen.column] = deleteWhen.values[0];
    return { position: BigInt(position as string), text: `${stringifyJson({ [REJECT_NOTE]: note, ...row })}\n` };
  });
  // Between equal versions the later message must still win when the file is loaded.
  return letters.sort((a, b) => Number(a.position - b.position)).map(({ text }) => text);
}
