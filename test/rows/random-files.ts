/** Random tables, written as each dialect's own writer would, and random damage to them. */
import fc from "fast-check";
import type { ReadOptions } from "../../model/types.ts";
import type { FileCase } from "./file-cases.ts";
import { type Sample, withoutNulls } from "./outcome.ts";

interface Writer {
  readonly read: ReadOptions;
  readonly delimiter: string;
  readonly nullText: string;
  write(text: string): string;
  /** Whether the dialect can tell this text from all others. Default: any. */
  canHold?(text: string): boolean;
}

const doubled = (text: string) => (/^$|[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text);
const backslashed = (text: string, special: RegExp) => text.replace(special, "\\$&").replaceAll("\0", "\\0");
const C_ESCAPES: Record<string, string> = { "\\": "\\\\", "\n": "\\n", "\r": "\\r", "\t": "\\t" };

// prettier-ignore
export const WRITERS: Readonly<Record<string, Writer>> = {
  csv: { read: { delimiter: "," }, delimiter: ",", nullText: "", write: doubled },
  tsv: { read: { dialect: "tsv" }, delimiter: "\t", nullText: "", write: (text) => text, canHold: (text) => /^[^\t\r\n]+$/.test(text) },
  mysql: { read: { dialect: "mysql" }, delimiter: "\t", nullText: "\\N", write: (text) => backslashed(text, /[\\\t\n]/g), canHold: (text) => !text.endsWith("\r") },
  "mysql, enclosed": { read: { dialect: "mysql" }, delimiter: ",", nullText: "\\N", write: (text) => `"${backslashed(text, /[\\"\n]/g)}"` },
  postgres: { read: { dialect: "postgres" }, delimiter: "\t", nullText: "\\N", write: (text) => text.replace(/[\\\n\r\t]/g, (found) => C_ESCAPES[found]!) },
  "postgres, as CSV": { read: { dialect: "postgres", delimiter: "," }, delimiter: ",", nullText: "", write: doubled },
  spark: { read: { dialect: "spark" }, delimiter: ",", nullText: "", write: (text) => (/^$|[",\r\n]/.test(text) ? `"${text.replace(/["\\]/g, "\\$&")}"` : text) },
  "cloud-sql": { read: { dialect: "cloud-sql" }, delimiter: ",", nullText: '"N', write: (text) => `"${text.replace(/["\n]/g, '"$&').replaceAll("\0", '"0')}"`, canHold: (text) => !/^N,|^\n|\n(?:"|.*,(?:["\n\0]|$)|\0)/s.test(text) },
};

const COLUMNS = ["unit_count", "code", "name", "note"];
const TEXT = fc.string({ unit: fc.constantFrom(...'aN0n.,;|"\\\t\n\r é😀\0'), maxLength: 6 });

export function tablesIn({ read, delimiter, nullText, write, canHold = () => true }: Writer): fc.Arbitrary<FileCase> {
  const cell = fc.option(TEXT.filter(canHold));
  return fc.tuple(fc.array(fc.tuple(cell, cell, cell), { minLength: 1 }), fc.boolean()).map(([table, header]) => {
    const lines = table.map((cells, index) => [
      index,
      ...cells.map((text) => (text === null ? nullText : write(text))),
    ]);
    return {
      content: [...(header ? [COLUMNS] : []), ...lines].map((cells) => `${cells.join(delimiter)}\n`).join(""),
      read: { ...read, ...(!header && { header, columns: COLUMNS }) },
      rows: table.map(([code, name, note], index) => withoutNulls({ code, name, note, unit_count: String(index) })),
    };
  });
}

const SCRAPS = [
  "a",
  "Total",
  "a Total",
  "Page 1 of 2",
  "3",
  "1.250",
  "1,5",
  "2.5",
  "03/04/2024",
  "13.04.2024",
  "",
  '""',
  '"a"',
  '"',
  "\\N",
  " b",
  "code",
];

/** Files with no right result, which must still give rows or a refusal. */
export const MESSY_FILES: fc.Arbitrary<Sample> = fc
  .record({
    header: fc.shuffledSubarray(["code", "Name", "price", "unitCount", "sold_on", ""], { minLength: 2, maxLength: 3 }),
    lines: fc.array(fc.array(fc.constantFrom(...SCRAPS), { minLength: 2, maxLength: 4 }), { maxLength: 5 }),
    headerAt: fc.nat(1),
    delimiter: fc.constantFrom(...",;\t"),
    ending: fc.constantFrom("\n", "\r\n"),
    read: fc.constantFrom<ReadOptions>(
      {},
      {},
      {},
      { header: false, columns: ["code", "price"] },
      { columns: ["code", "price", "junk"] },
      ...Object.values(WRITERS).map(({ read }) => read),
    ),
  })
  .map(({ header, lines, headerAt, delimiter, ending, read }) => ({
    content: lines
      .toSpliced(headerAt, 0, header)
      .map((cells) => cells.join(delimiter) + ending)
      .join(""),
    read,
  }));
