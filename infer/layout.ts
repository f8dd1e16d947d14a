/** What the start of a file shows: its format, its sheets or declared columns, and whether it has a header. */
import { InputError } from "../model/errors.ts";
import { quote } from "../model/suggest.ts";
import type { Field, ReadOptions } from "../model/types.ts";
import { withContent } from "../rows/files/content.ts";
import type { FoundFile } from "../rows/files/find.ts";
import { explained, fileInput } from "../rows/files/input.ts";
import { readText } from "../rows/files/text.ts";
import { looksLikeJson } from "../rows/formats/json.ts";
import { damaged } from "../rows/formats/typed-file.ts";
import { simplify } from "../rows/names.ts";
import { Reading, type ReadingOptions } from "../rows/reading.ts";
import { Names } from "./names.ts";
import { Profile } from "./profile.ts";

export interface FileLayout {
  readonly format: "cells" | "json" | "typed";
  /** What it takes to read the file so. */
  readonly read: ReadOptions;
  readonly header?: readonly string[];
  readonly declared?: readonly Field[];
  /** Where semicolons part the cells, 1.250 is often a thousand and more. */
  readonly hasSemicolons?: boolean;
}

export const ANY_COLUMNS = { fields: [], keepUnknown: true } as const;

const SAMPLE_ROWS = 100;

/** One for each sheet of a workbook that has rows, and otherwise one. */
export async function layoutsOf(file: FoundFile, given: ReadingOptions): Promise<FileLayout[]> {
  const layouts = await outlinesOf(file, given);
  const withHeaders: FileLayout[] = [];
  for (const layout of layouts)
    withHeaders.push(layout.format === "cells" ? await withHeader(file, layout, given) : layout);
  return withHeaders;
}

async function outlinesOf(found: FoundFile, given: ReadingOptions): Promise<FileLayout[]> {
  try {
    const file = found.open();
    const layouts = withContent<FileLayout>(file, found.path, undefined, async function* (content) {
      if (content.format === "text") {
        let head = "";
        for await (const piece of readText(content.open(), given.encoding)) if ((head += piece).length > 1000) break;
        if (head.includes("\0")) throw new InputError("It is in no format that can be loaded.");
        yield { format: looksLikeJson(head) ? "json" : "cells", read: {}, hasSemicolons: /^.*;/.test(head) };
      } else if (content.format === "xlsx") {
        const { openWorkbook } = await import("../rows/formats/xlsx/workbook.ts");
        const { sheetsWithRows } = await import("../rows/formats/xlsx/index.ts");
        const sheets = await openWorkbook(content.bytes)
          .then(sheetsWithRows)
          .catch((error: unknown) => Promise.reject(damaged("Excel workbook or ZIP archive", error)));
        for (const { name } of sheets) yield { format: "cells", read: sheets.length > 1 ? { sheet: name } : {} };
      } else {
        const open =
          content.format === "parquet"
            ? (await import("../rows/formats/parquet/index.ts")).openParquet
            : (await import("../rows/formats/avro/index.ts")).openAvro;
        const { columns } = open(content.bytes);
        const twice = columns.find(({ name }, at) => columns.findIndex((other) => isSame(other.name, name)) < at);
        if (twice) throw new InputError(`Two of its columns are named like ${quote(twice.name)}. Rename one.`);
        yield { format: "typed", read: {}, declared: columns };
      }
    });
    return await Array.fromAsync(layouts).finally(() => file.close());
  } catch (error) {
    throw new Reading(found.path, ANY_COLUMNS, given).failure(explained(error));
  }
}

const isSame = (a: string, b: string): boolean => simplify(a) === simplify(b);

/** Takes any line for the header, even one that names a column twice, and gives cells by their position. */
class HeaderReading extends Reading {
  header: readonly string[] = [];

  override matchColumns(names: readonly string[]): string[] {
    this.header = names;
    return names.map((_, index) => `${index}`);
  }
}

async function withHeader(file: FoundFile, layout: FileLayout, given: ReadingOptions): Promise<FileLayout> {
  const reading = new HeaderReading(file.path, ANY_COLUMNS, { ...given, ...layout.read, ignoreUnknown: true });
  const rows: Record<string, unknown>[] = [];
  for await (const records of fileInput(file).read(reading)) {
    for (const { row } of records.slice(0, SAMPLE_ROWS)) rows.push(row as Record<string, unknown>);
    if (rows.length >= SAMPLE_ROWS) break;
  }
  const header = reading.header.map((name) => name.trim());
  const hasHeader =
    given.header ?? !((/\.tbl(?:\.\d+)?(?:\.gz)?$/i.test(file.path) && header.at(-1) === "") || isRow(header, rows));
  if (!hasHeader) return { ...layout, read: { ...layout.read, header: false } };
  const named = header.slice(0, header.findLastIndex(Boolean) + 1);
  const isSound = !named.includes("") && new Set(named.map(simplify)).size === named.length;
  return { ...layout, header, read: { ...layout.read, ...(!isSound && { columns: distinctNames(named) }) } };
}

/** For `read.columns`: the header, with a name of its own for each cell that has none or repeats another. */
export function distinctNames(header: readonly string[]): string[] {
  const names = new Names(header.map(simplify));
  return header.map((name, index) => {
    if (name === "") return names.claim(`unnamed_${index + 1}`);
    return header.findIndex((other) => isSame(other, name)) === index ? name : names.claim(simplify(name));
  });
}

/** Whether the first line is like those below it. To take a row for the header would lose it. */
function isRow(first: readonly string[], rows: readonly Record<string, unknown>[]): boolean {
  const columns = first.map((cell, index) => {
    const below = rows.map((row) => row[index]);
    return { cell, below, own: sortOf([cell]), theirs: sortOf(below) };
  });
  const typed = columns.filter(({ own, theirs }) => own && theirs && theirs !== "text");
  if (typed.some(({ own, theirs }) => own !== theirs)) return false;
  if (typed.length === 0) {
    const isValue = ({ cell, below, own }: (typeof columns)[number]): boolean =>
      /^\S+@\S+\.\w+$/.test(cell) ||
      below.filter((other) => other === cell).length > 1 ||
      (rows.length === 0 && own === "number");
    return columns.some(isValue);
  }
  // A header may have a column for each year, or number its columns.
  const isYear = (cell: unknown): boolean => /^(?:19|20)\d\d$/.test(String(cell));
  const namesYears = typed.every(({ cell, below }) => isYear(cell) && !below.some(isYear));
  const counts = first.length > 1 && first.every((cell, index) => cell === `${index}`);
  return !namesYears && !counts;
}

function sortOf(cells: readonly unknown[]): "number" | "date" | "text" | undefined {
  const profile = new Profile({ isUntyped: true });
  for (const cell of cells) profile.see(typeof cell === "string" ? cell.replace(/^0+(?=\d+$)/, "") : cell);
  if (profile.values === 0) return undefined;
  return profile.numbers.fits ? "number" : profile.times.fitsDate || profile.times.fitsTime ? "date" : "text";
}
