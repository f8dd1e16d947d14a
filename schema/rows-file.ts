/** A file of `rows`, read by the same readers as the files of `starform load`. */
import { InputError } from "../model/errors.ts";
import type { Field, ReadOptions } from "../model/types.ts";
import { CsvCells } from "../rows/formats/csv-cells.ts";
import { type Advice, ReadError } from "../rows/advice.ts";
import { looksLikeJson } from "../rows/formats/json.ts";
import { recordsOfText } from "../rows/formats/text-records.ts";
import { Reading } from "../rows/reading.ts";
import type { SchemaContext } from "./context.ts";
import { textOf } from "./files.ts";
import { LIMITS } from "./limits.ts";
import type { Place } from "./report.ts";

export interface RawRow {
  readonly row: object;
  readonly place: Place;
}

const PIECE_LENGTH = 65_536;
const DELIMITERS = [",", ";", "\t", "|"];

/** The remedy for a file that leaves something open. */
export function optionRemedy(option: string): string {
  return `Write "rows: {file: …, ${option}}".`;
}

const ROWS_KEYS: Partial<Record<Advice["option"], string>> = { dateOrder: "date_order", decimal: "decimal" };

/** The advice as a key of `rows` with a value, if `rows` has such a key. */
export function rowsOption(advice: Advice | undefined): string | undefined {
  const key = advice && ROWS_KEYS[advice.option];
  return key && `${key}: ${advice.values?.[0]}`;
}

export const asSentence = (text: string): string => (/[.?]$/.test(text) ? text : `${text}.`);

/** Stops reading just past the limits on rows. With no `fields`, a CSV file's first line has to be its header. */
export function readRowsFile(
  written: string,
  options: ReadOptions,
  fields: readonly Field[] | undefined,
  place: Place,
  context: SchemaContext,
): RawRow[] | undefined {
  const { report } = place;
  const path = context.files.pathOf(written);
  const content = context.files.read(written, place);
  if (content === undefined) return undefined;
  const remedy = `Save the file as UTF-8, or name its encoding. ${optionRemedy("encoding: windows-1252")}`;
  const text = textOf(content, path, report, { encoding: options.encoding, remedy });
  if (text === undefined) return undefined;

  const rows: RawRow[] = [];
  const errorsBefore = report.errors;
  let values = 0;
  try {
    for (const records of recordsOfText(text, readingOf(text.slice(0, PIECE_LENGTH), options, fields))) {
      if (rows.length > LIMITS.rows) break;
      for (const { line, row, fault } of records) {
        const at = report.at(path, line);
        if (fault) at.error("syntax", `This row cannot be read: ${fault}.`, "Correct the line.");
        else rows.push({ row, place: at });
        values += Object.keys(row).length;
      }
      if (values > LIMITS.rowValues) context.count("rowValues", values, place);
    }
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    const option = error instanceof ReadError ? rowsOption(error.advice) : undefined;
    for (const message of (error instanceof ReadError ? error.text : error.message).split("\n")) {
      const at = report.at(path, Number(/\bline (\d+)/i.exec(message)?.[1] ?? 1));
      at.error(
        "syntax",
        asSentence(message),
        option ? optionRemedy(option) : 'Correct the file, or the dimension\'s "schema".',
      );
    }
  }
  if (rows.length === 0 && report.errors === errorsBefore) {
    report.at(path).error("invalid-row", "The file has no rows.", 'Add some, or write "rows: []" for an empty table.');
  }
  return rows.length > 0 ? rows : undefined;
}

function readingOf(head: string, options: ReadOptions, fields: readonly Field[] | undefined): Reading {
  if (fields || (options.format ? options.format !== "csv" : looksLikeJson(head)))
    return new Reading(undefined, { fields: fields ?? [] }, options);
  const { names, delimiter } = firstLine(head, options.delimiter);
  const named = names.map((name): Field => ({ name, type: "STRING", mode: "NULLABLE" }));
  return new Reading(undefined, { fields: named }, { ...options, delimiter });
}

/** The delimiter is the one that splits the first line most, or failing that the lines below it. */
function firstLine(head: string, declared: string | undefined): { names: string[]; delimiter?: string } {
  const [separatorLine = "", separator = declared] = /^"?sep=(.)"?[\r\n]/i.exec(head) ?? [];
  const readings = (separator ? [separator] : DELIMITERS).map((delimiter) => {
    const lines = new CsvCells({ delimiter }).read(head.slice(separatorLine.length), true);
    const cells = lines.map((line) => line.cells.flatMap((cell) => cell?.trim() || []));
    const names = cells.find((line) => line.length > 0) ?? [];
    return { delimiter, names: names.map((name) => name.replace(/[\s-]+/g, "_")), cells: cells.flat().length };
  });
  return readings.sort((a, b) => b.names.length - a.names.length || b.cells - a.cells)[0] ?? { names: [] };
}
