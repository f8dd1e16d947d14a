/** Turns the records of a unit of work into rows that the stores will take as they are, and into dead letters. */
import type { RowRules } from "../model/row-rules.ts";
import { OP_COLUMN } from "../model/staging.ts";
import type { Row, Value } from "../model/types.ts";
import { asReadKey } from "../rows/advice.ts";
import { wordedProblems } from "../rows/bad-rows.ts";
import { shapeConverter, unreadable } from "../rows/checker.ts";
import { EarlyRow, RowCompleter, shapeOf, stamp } from "../rows/completer.ts";
import { type Finding, Findings } from "../rows/findings.ts";
import { isInferredMember, type RowNote } from "../rows/keys/filler.ts";
import { idText } from "../rows/keys/finder.ts";
import type { RawRecord } from "../rows/records.ts";
import { rejectEncoder } from "../rows/rejects.ts";
import { BadRow, type ConvertOptions } from "../rows/values/index.ts";
import { type RecordBatch, rulesOf } from "./batch.ts";
import { stagedLines, stagesInMySql } from "./commit/index.ts";
import { type MemberEntry, membersInBigQuery, membersInSideInput } from "./members.ts";
import type { Call } from "./protocol.ts";
import type { Run } from "./run.ts";
import { batchesOf, type Work } from "./work.ts";

export interface CheckRequest {
  readonly work: Work;
  /** Names the side inputs that hold the dimensions' members. Without it, they are looked up in BigQuery. */
  readonly step?: string;
  /** Gives each row as JSON, with no deletes, instead of the lines of staging. */
  readonly asRows?: boolean;
  /** The lines of the records that may be held back while they lack only a dimension's member. */
  readonly mayWait?: readonly number[];
}

/** Its blobs are the lines for BigQuery and for MySQL, or the rows. */
export interface CheckedBatch {
  read: number;
  accepted: number;
  /** The position and the dead letter of each bad record. */
  readonly rejected: [position: string, letter: string][];
  /** Each is the JSON of an `InferredMember`. */
  readonly inferred: readonly string[];
  readonly findings: readonly Finding[];
  /** The lines of the records that are held back. */
  readonly held: number[];
}

interface ConvertedRecord {
  readonly batch: RecordBatch;
  readonly record: RawRecord;
  readonly position: bigint;
  /** A transform may make any number of rows of one record. One bad row rejects them all, so that the record can load whole. */
  readonly rows: readonly Record<string, Value>[] | BadRow;
}

/** Beam's cost is for each element, and a look-up's for each request, so records are checked this many at a time. */
const RECORDS_PER_BATCH = 2_000;
/** A batch of wide rows ends sooner, since its lines become one string. */
const CHARACTERS_PER_BATCH = 16 * 1024 * 1024;

/** Emits a `CheckedBatch` for each few thousand records. */
export async function check(run: Run, { work, step, asRows, mayWait }: CheckRequest, call: Call): Promise<void> {
  const rules = rulesOf(run);
  const finders = rules.lookups.map((_, lookup) =>
    step === undefined ? membersInBigQuery(run, lookup) : membersInSideInput(run, step, lookup, call),
  );
  const completer = new RowCompleter(rules, { finders, findsOwnMembers: step !== undefined });
  const judge = recordJudge(run, rules, completer, new Set(mayWait));
  const linesOf = stagedLines(run);
  for await (const records of convertedRecords(run, work, call)) {
    const converted = records.flatMap(({ rows }) => (rows instanceof BadRow ? [] : rows));
    for (const row of converted) completer.learn(row);
    await completer.fetch(converted);
    const { checked, rows, positions } = judge(records);
    if (asRows) await call.emit(checked, JSON.stringify(rows.filter((row) => !row[OP_COLUMN])));
    else await call.emit(checked, ...linesOf(rows, positions));
  }
}

/** For a table that looks up its own rows: emits the members that these records are, as `{lookup, entries}`. */
export async function learn(run: Run, { work }: Pick<CheckRequest, "work">, call: Call): Promise<void> {
  const completer = new RowCompleter(rulesOf(run), { finders: [], findsOwnMembers: true });
  for await (const records of convertedRecords(run, work, call)) {
    const members = records.flatMap(({ position, rows }) =>
      (rows instanceof BadRow ? [] : rows).flatMap((row, index) =>
        completer.ownMembers(row).map((member) => ({ ...member, position: position + BigInt(index) })),
      ),
    );
    for (const [lookup, own] of Map.groupBy(members, (member) => member.lookup)) {
      const entries = own.map(({ id, value, position }): MemberEntry => [idText(id), [value, true, String(position)]]);
      await call.emit({ lookup, entries });
    }
  }
}

async function* convertedRecords(run: Run, work: Work, call: Call): AsyncGenerator<ConvertedRecord[]> {
  const rules = rulesOf(run);
  const shape = { ...shapeOf(rules), mysql: stagesInMySql(run) };
  const pending: ConvertedRecord[] = [];
  let size = 0;
  let current: { options: ConvertOptions; convert: (raw: object) => Row | BadRow } | undefined;
  for await (const batch of batchesOf(run, work, call)) {
    const { options } = batch;
    if (current?.options !== options) current = { options, convert: shapeConverter(shape, options) };
    const { convert } = current;
    for (const [index, record] of batch.records.entries()) {
      const raws = unreadable(record) ?? batch.outputsOf?.(record) ?? [record.row];
      const results = raws instanceof BadRow ? [raws] : raws.map(convert);
      const rows = results.find((result) => result instanceof BadRow) ?? (results as Record<string, Value>[]);
      // A row is stamped before its keys are filled, so that a message with no time of its own still gets its Day.
      if (rules.version?.undated === "stamp" && !(rows instanceof BadRow))
        for (const row of rows) stamp(rules, row, batch.placeOf(record).published ?? run.asOf);
      pending.push({ batch, record, rows, position: batch.positionOf(record, index) });
      size += sizeOf(raws) + (record.text?.length ?? 0);
      if (size < CHARACTERS_PER_BATCH) continue;
      yield pending.splice(0);
      size = 0;
    }
    if (pending.length < RECORDS_PER_BATCH) continue;
    yield pending.splice(0);
    size = 0;
  }
  if (pending.length > 0) yield pending;
}

/** Roughly how many characters a value takes as JSON. No column holds what lies deeper than `depth`. */
function sizeOf(value: unknown, depth = 100): number {
  if (typeof value === "string" || value instanceof Uint8Array) return value.length;
  if (typeof value !== "object" || value === null || depth === 0) return 8;
  let size = 0;
  for (const member of Object.values(value)) size += sizeOf(member, depth - 1);
  return size;
}

interface Judged {
  readonly checked: CheckedBatch;
  readonly rows: Row[];
  readonly positions: bigint[];
}

/** The function takes records whose members have been fetched. */
function recordJudge(
  { pipeline }: Run,
  rules: RowRules,
  completer: RowCompleter,
  mayWait: ReadonlySet<number>,
): (records: readonly ConvertedRecord[]) => Judged {
  // What a transform is given need not have the table's columns.
  const letterOf = rejectEncoder(pipeline.transform ? [] : rules.fields);
  return (records) => {
    const [rows, positions] = [[] as Row[], [] as bigint[]];
    const [inferred, findings] = [new Set<string>(), new Findings()];
    const [rejected, held] = [[] as CheckedBatch["rejected"], [] as number[]];
    for (const { batch, record, position, rows: converted } of records) {
      const notes: RowNote[] = [];
      const results =
        converted instanceof BadRow
          ? [converted]
          : converted.map((row, index) => completer.complete(row, notes, position + BigInt(index)));
      const bad = results.find((result) => result instanceof BadRow);
      // A delete that matches no row may also have come before that row.
      const isEarly = bad ? bad instanceof EarlyRow : results.includes(undefined);
      if (isEarly && mayWait.has(record.line)) {
        held.push(record.line);
      } else if (bad) {
        const note = { ...batch.placeOf(record), problems: wordedProblems(bad.problems, asReadKey), text: record.text };
        rejected.push([String(position), letterOf(note, record.row)]);
      } else {
        results.forEach((row, index) => {
          if (!row) return;
          rows.push(row as Row);
          positions.push(position + BigInt(index));
        });
        for (const note of notes) {
          if (isInferredMember(note)) inferred.add(JSON.stringify(note));
          else findings.add(note);
        }
      }
    }
    const counts = { read: records.length, accepted: rows.length };
    return { checked: { ...counts, rejected, held, inferred: [...inferred], findings: findings.all }, rows, positions };
  };
}
