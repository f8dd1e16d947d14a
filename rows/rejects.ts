import { closeSync, openSync, writeFileSync } from "node:fs";
import { InputError, messageOf } from "../model/errors.ts";
import type { Field } from "../model/types.ts";
import { parseJson, stringifyJson } from "./values/json-value.ts";
import { incomingName } from "./names.ts";
import type { RawRecord } from "./records.ts";
import { Refusal } from "./values/refusal.ts";
import type { RejectedRow } from "./bad-rows.ts";

export const REJECT_NOTE = "_starform_rejected";

/** `head` is the start of a file. */
export const isRejectsFile = (head: string): boolean => head.startsWith(`{"${REJECT_NOTE}"`);

/** Makes a bad row's line, without its line break. `note` says where the row was and why it is bad. */
export function rejectEncoder(fields: readonly Field[]): (note: object, row: object) => string {
  const jsonColumns = new Set(
    fields.filter(({ type }) => type === "JSON").flatMap((field) => [field.name, incomingName(field)]),
  );
  return (note, row) => {
    // A JSON column was read as a document's text, and must not come back as a JSON string.
    const members = Object.entries(row).map(([name, value]: [string, unknown]) => {
      const document = jsonColumns.has(name) && typeof value === "string" ? parseJson(value) : value;
      return [name, document instanceof Refusal ? value : document] as const;
    });
    try {
      return stringifyJson({ [REJECT_NOTE]: note, ...Object.fromEntries(members) });
    } catch {
      // The row is nested too deeply to write. The note still says where it is.
      return stringifyJson({ [REJECT_NOTE]: note });
    }
  };
}

/** Bad rows as NDJSON, each with a note of where it was and why. Once corrected, the file can itself be loaded. */
export class RejectsFile {
  readonly #path: string;
  readonly #file: number;
  readonly #encode: ReturnType<typeof rejectEncoder>;

  constructor(path: string, fields: readonly Field[]) {
    this.#path = path;
    this.#encode = rejectEncoder(fields);
    this.#file = this.#attempt(() => openSync(path, "w"));
  }

  add({ row, ...note }: RejectedRow): void {
    this.#attempt(() => writeFileSync(this.#file, `${this.#encode(note, row)}\n`));
  }

  close(): void {
    closeSync(this.#file);
  }

  #attempt<T>(work: () => T): T {
    try {
      return work();
    } catch (error) {
      throw new InputError(`The rejects cannot be written to ${this.#path}: ${messageOf(error)}`);
    }
  }
}

export function withoutRejectNote(record: RawRecord): RawRecord {
  if (!(REJECT_NOTE in record.row)) return record;
  const { [REJECT_NOTE]: note, ...row } = record.row;
  if (Object.keys(row).length > 0) return { ...record, row };
  return { ...record, row, fault: "it holds only the note of a row that could not be read", text: stringifyJson(note) };
}
