/** The flags that say how files are written. Each wins over the key of the same name in a table's `read`. */
import { type Command, InvalidArgumentError, Option } from "commander";
import { DIALECTS, EPOCHS, FORMATS } from "../model/read-options.ts";
import { timeZoneNamed } from "../model/time-zones.ts";
import type { ReadOptions } from "../model/types.ts";
import type { Wording } from "../rows/advice.ts";
import type { ReadingOptions } from "../rows/reading.ts";
import { isKnownEncoding } from "../rows/text.ts";

export interface ReadFlags extends Omit<ReadOptions, "nulls"> {
  readonly null?: string[];
}

export function withReadOptions(command: Command): Command {
  return command
    .optionsGroup("Reading files (default: the table's `read`):")
    .addOption(new Option("--format <format>", "default: as the file's bytes show").choices(FORMATS))
    .option("--encoding <name>", "default: as the file's bytes show, else UTF-8, else Windows-1252", encoding)
    .option("--delimiter <character>", "one character, or tab (default: as the header shows)", delimiter)
    .addOption(new Option("--dialect <dialect>", "how text is quoted and escaped, and NULL written").choices(DIALECTS))
    .option("--header", "the file has a header, whatever `read` says")
    .option("--no-header", "the cells are --columns, else the table's columns in order")
    .option("--columns <a,b>", "the file's columns in order; one that the table lacks is skipped", columns)
    .option("--sheet <name>", "of a workbook in which several have rows")
    .addOption(new Option("--date-order <order>", "how to read 03/04/2024").choices(["dmy", "mdy"]))
    .addOption(new Option("--decimal <mark>", "how to read 1,234").choices(["point", "comma"]))
    .addOption(new Option("--epoch <unit>", "what a number in a TIMESTAMP column counts").choices(EPOCHS))
    .option("--time-zone <zone>", "of timestamps that have no offset (default: UTC)", timeZone)
    .option("--null <text>", "text that means NULL, such as N/A; may be repeated", (text, earlier: string[] = []) => [
      ...earlier,
      text,
    ])
    .option("--ignore-unknown", "skip columns that the table does not have");
}

/** The options of a load. Its messages then name flags. */
export function readOptionsOf(flags: ReadFlags): ReadingOptions {
  const {
    format,
    encoding,
    delimiter,
    dialect,
    header,
    columns,
    sheet,
    dateOrder,
    decimal,
    epoch,
    timeZone,
    ignoreUnknown,
  } = flags;
  return {
    format,
    encoding,
    delimiter,
    dialect,
    header,
    columns,
    sheet,
    dateOrder,
    decimal,
    epoch,
    timeZone,
    ignoreUnknown,
    nulls: flags.null,
    wording: asFlag,
  };
}

const IRREGULAR_FLAGS: Readonly<Record<string, string>> = {
  header: "--no-header",
  nulls: "--null",
  onBadRow: "--rejects FILE",
};

export const asFlag: Wording = ({ option, values }) => {
  const flag = IRREGULAR_FLAGS[option] ?? `--${option.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
  return `pass ${values?.map((value) => `${flag} ${forShell(value)}`).join(" or ") ?? flag}`;
};

function forShell(value: string): string {
  if (value === "\t") return "tab";
  return /^[\w,./-]+$/.test(value) ? value : `'${value.replaceAll("'", String.raw`'\''`)}'`;
}

function encoding(name: string): string {
  if (!isKnownEncoding(name)) throw new InvalidArgumentError("Try utf-8, utf-16le or windows-1252.");
  return name;
}

function delimiter(text: string): string {
  if (text === "tab" || text === "\\t") return "\t";
  if (!/^[^"\r\n]$/.test(text)) throw new InvalidArgumentError("Give one character other than a quote, or tab.");
  return text;
}

function columns(text: string): string[] {
  const names = text.split(",").map((name) => name.trim());
  if (names.includes("")) throw new InvalidArgumentError("Give each column a name, even one that is to be skipped.");
  return names;
}

function timeZone(name: string): string {
  const known = timeZoneNamed(name);
  if (known === undefined) throw new InvalidArgumentError("Give a name of the tz database, such as Europe/Berlin.");
  return known;
}
