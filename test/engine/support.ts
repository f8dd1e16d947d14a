/** Calls the row engine's requests in this process. The part of Python is played here: it only stores and hands back. */
import { check, type CheckedBatch, type CheckRequest } from "../../engine/check.ts";
import type { MemberEntry } from "../../engine/members.ts";
import type { Blob, Call } from "../../engine/protocol.ts";
import { toPython } from "../../engine/python-values.ts";
import { engineOf, type Run } from "../../engine/run.ts";
import { type Manifest, manifestOf } from "../../manifest/manifest.ts";
import { findTable } from "../../model/tables.ts";
import { parseModel } from "../../schema/load.ts";
import { datasetNames } from "../../sql/names.ts";

export const AS_OF = "2024-06-30T00:00:00Z";

/** For a stack that has only BigQuery, which these tests never reach. */
export function manifestOfSchema(schema: string, table: string): Manifest {
  const model = parseModel(schema);
  return manifestOf(model, findTable(model, table), {
    bigquery: { project: "p", location: "EU", datasets: datasetNames() },
    dataflow: { project: "p", region: "r", bucket: "b", environment: {} },
  });
}

export const runOf = (manifest: Manifest, asOf = AS_OF): Run => ({
  ...engineOf(manifest),
  parameters: {},
  load: "1",
  startedAt: asOf,
  time: asOf,
  isDated: true,
  asOf,
});

export interface RecordedCall extends Call {
  readonly items: { item: unknown; blobs: readonly Blob[] }[];
  readonly notices: string[];
  readonly questions: { lookup: number; ids?: string[] }[];
}

/** `members` are the side inputs, by look-up. With `isLarge`, none is given whole. */
export function recordedCall(
  blobs: readonly (string | Buffer)[] = [],
  members: readonly (readonly MemberEntry[])[] = [],
  { isLarge = false } = {},
): RecordedCall {
  const call: RecordedCall = {
    blobs: blobs.map((blob) => Buffer.from(blob)),
    items: [],
    notices: [],
    questions: [],
    emit: async (item, ...parts) => void call.items.push({ item, blobs: parts }),
    notice: (text) => void call.notices.push(text),
    async ask<Answer>(question: object) {
      const { lookup, ids } = question as RecordedCall["questions"][number];
      call.questions.push({ lookup, ...(ids && { ids }) });
      const all = members[lookup] ?? [];
      return (ids ? all.filter(([id]) => ids.includes(id)) : isLarge ? null : all) as Answer;
    },
  };
  return call;
}

/** Rows as the lines of one file, from the line `first` on. */
export function recordsWork(rows: readonly object[], first = 1): { work: CheckRequest["work"]; blob: string } {
  const origins = rows.map((_, index) => {
    const line = first + index;
    return { line, position: String(line * 100), place: { file: "f", line } };
  });
  return { work: { kind: "records", origins }, blob: rows.map(toPython).join("\n") };
}

export interface Outcome {
  /** As they would be loaded into BigQuery's staging, without the columns that all rows of a load share. */
  readonly rows: Record<string, unknown>[];
  readonly letters: { _starform_rejected: { line: number; problems: { column: string; reason: string }[] } }[];
  readonly batches: CheckedBatch[];
}

export async function checked(run: Run, request: CheckRequest, call: RecordedCall): Promise<Outcome> {
  await check(run, request, call);
  const batches = call.items.map(({ item }) => item as CheckedBatch);
  const lines = call.items.flatMap(({ blobs }) => String(blobs[0]).split("\n").filter(Boolean));
  const isOwn = ([name, value]: [string, unknown]): boolean =>
    value !== null && !/^_starform_(load|staged_at|as_of)$/.test(name);
  return {
    // A position has more digits than a number keeps.
    rows: lines.map((line) => {
      const row = JSON.parse(line.replace(/("_starform_line":)(\d+)/, '$1"$2"')) as object;
      return Object.fromEntries(Object.entries(row).filter(isOwn));
    }),
    letters: batches.flatMap(({ rejected }) => rejected.map(([, letter]) => JSON.parse(letter))),
    batches,
  };
}
