/** What a file gives. */
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { InputError } from "../../model/errors.ts";
import type { Field, ReadOptions, Row } from "../../model/types.ts";
import { asReadKey } from "../../rows/advice.ts";
import { describeRejected } from "../../rows/bad-rows.ts";
import { InputChecker } from "../../rows/checker.ts";
import { fileInput } from "../../rows/files/input.ts";
import { BadRow } from "../../rows/values/index.ts";

const TYPES = {
  code: "STRING",
  name: "STRING",
  note: "STRING",
  price: "NUMERIC",
  unit_count: "INTEGER",
  seen_at: "TIMESTAMP",
  sold_on: "DATE",
  extra: "JSON",
} as const;

export const FIELDS = Object.entries(TYPES).map(([name, type]): Field => ({ name, type, mode: "NULLABLE" }));

export interface Sample {
  readonly content: string | Uint8Array;
  readonly read?: ReadOptions;
  /** Default: FIELDS. */
  readonly fields?: readonly Field[];
}

export interface Outcome {
  /** Without their NULLs. */
  readonly rows: Row[];
  /** A line for each problem of a row. */
  readonly bad: string[];
  readonly notices: string[];
  readonly refusal?: string;
}

export async function outcomeOf({ content, read, fields = FIELDS }: Sample): Promise<Outcome> {
  const folder = mkdtempSync(join(tmpdir(), "starform-case-"));
  const path = join(folder, "file");
  const unnamed = (message: string) => message.replaceAll(`${path}: `, "");
  const outcome: Outcome = { rows: [], bad: [], notices: [] };
  const checker = new InputChecker(
    { fields, columns: fields, read },
    {
      wording: asReadKey,
      onNotice: (message) => outcome.notices.push(unnamed(message)),
      onBadRow: (row) => outcome.bad.push(...describeRejected(row).map(unnamed).sort()),
    },
  );
  try {
    writeFileSync(path, content);
    const input = fileInput(path);
    for await (const batch of checker.converted(input)) {
      for (const { record, result } of batch) {
        if (result instanceof BadRow) checker.reject(input, record, result);
        else outcome.rows.push(withoutNulls(result));
      }
    }
    return outcome;
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    return { rows: [], bad: [], notices: [], refusal: unnamed(error.message) };
  } finally {
    rmSync(folder, { recursive: true });
  }
}

export function withoutNulls(row: Row): Row {
  return Object.fromEntries(Object.entries(row).filter(([, value]) => value !== null));
}
