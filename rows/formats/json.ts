import { InputError } from "../../model/errors.ts";
import { quote } from "../../model/suggest.ts";
import type { Field } from "../../model/types.ts";
import { isPlainObject, parseJson } from "../values/json-value.ts";
import { Guesses, kindOf } from "../guesses.ts";
import { columnMatcher } from "../names.ts";
import type { Reading } from "../reading.ts";
import { checkRowLength, type Cutter, type RawRecord, type TextFormat } from "../records.ts";
import { isRejectsFile, withoutRejectNote } from "../rejects.ts";
import { Refusal } from "../values/refusal.ts";

type Parse = (text: string, line: number) => RawRecord;

/** JSON has no comments or code fences. They are looked past only so that they can be refused for what they are. */
const afterComments = (head: string): string => head.replace(/^(?:\s*(?:#|\/\/|```).*[\r\n])*\s*/, "");

export const looksLikeJson = (head: string): boolean => /^(?:\{|\[\s*(?:[{\]"\d]|$))/.test(afterComments(head));

export function jsonFormat(
  head: string,
  reading: Reading,
  // Rejects are a few rows of another file, whose evidence they may have left behind.
  guesses = new Guesses(reading, !isRejectsFile(head)),
): TextFormat<RawRecord> {
  let keys: string[] = [];
  let kinds: ReturnType<typeof kindOf>[] = [];
  function survey({ row, line }: RawRecord): void {
    const these = Object.keys(row);
    if (these.length !== keys.length || these.some((key, index) => key !== keys[index])) {
      keys = these;
      kinds = reading.match(keys).map((match) => match?.fields[0] && kindOf(match.fields[0]));
    }
    Object.values(row).forEach((value, index) => {
      const kind = kinds[index];
      // JSON has a null of its own, so text is only text.
      if (kind && kind !== "text" && typeof value === "string") guesses.see(kind, value, line);
    });
  }
  return {
    cutter: () => jsonCutter(head, reading.fields),
    surveyor: {
      survey: (records) => records.forEach(survey),
      get inDoubt() {
        return guesses.inDoubt;
      },
      settle: () => guesses.settle(),
      records: (records) => records.map(withoutRejectNote),
    },
  };
}

/** Reads an object on each line, an array of objects, or indented objects one after another, as `head` shows. */
export function jsonCutter(head: string, fields: readonly Field[]): Cutter<RawRecord> {
  const parse = jsonRowParser(fields);
  return /^(?:\[|\{[ \t]*[\r\n])/.test(afterComments(head)) ? new ObjectScanner(parse) : lineReader(parse);
}

/** Gives a function that reads the text of one row, such as a line of a file or a message of a topic. */
export function jsonRowParser(fields: readonly Field[]): Parse {
  const keepStrings = jsonStringKeeper(fields);
  return (text, line) => {
    const row = parseFlat(text) ?? parseJson(text);
    if (row instanceof Refusal) return { line, row: {}, fault: row.reason, text };
    if (!isPlainObject(row)) return { line, row: {}, fault: "a row must be a JSON object", text };
    keepStrings?.(row);
    return { line, row };
  };
}

/** A number whose text a double would not give back: a long one, an exponent, or a fraction that ends in zero. */
const FRAGILE_NUMBER = /[:,[]\s*(?:-?(?:[\d.]{16}|\d[\d.]*[eE]|\d+\.\d*0(?!\d)|0\.0{6}))/;

/** The built-in parser is many times quicker, where it can neither round a number nor hide a repeated key. */
function parseFlat(text: string): object | undefined {
  if (FRAGILE_NUMBER.test(text)) return undefined;
  try {
    const row: unknown = JSON.parse(text);
    return isPlainObject(row) && Object.keys(row).length === text.match(/"\s*:/g)?.length ? row : undefined;
  } catch {
    return undefined;
  }
}

/** In a JSON file, as in BigQuery's own loads, a string in a JSON column is a JSON string, not a document's text. */
function jsonStringKeeper(fields: readonly Field[]): ((row: unknown) => unknown) | undefined {
  const keepers = fields.flatMap(({ name, from, type, mode, fields: members = [] }) => {
    const keep =
      type === "JSON"
        ? (value: unknown) => (typeof value === "string" ? JSON.stringify(value) : value)
        : jsonStringKeeper(members);
    return keep ? [{ name, from, keep, isList: mode === "REPEATED" }] : [];
  });
  if (keepers.length === 0) return undefined;
  const match = columnMatcher(keepers);
  return (row) => {
    if (!isPlainObject(row)) return row;
    const matches = match(Object.keys(row));
    for (const [index, [key, value]] of Object.entries(row).entries()) {
      const field = matches[index]?.fields[0];
      if (field) row[key] = !field.isList ? field.keep(value) : Array.isArray(value) ? value.map(field.keep) : value;
    }
    return row;
  };
}

function lineReader(parse: Parse): Cutter<RawRecord> {
  let rest = "";
  let line = 0;
  function push(piece: string): RawRecord[] {
    const lines = (rest + piece).split(/\r\n|\n|\r(?!$)/);
    rest = lines.pop() ?? "";
    checkRowLength(rest.length, line + lines.length + 1);
    const records: RawRecord[] = [];
    for (const text of lines) {
      checkRowLength(text.length, ++line);
      const trimmed = text.trim();
      if (trimmed !== "" && trimmed !== "\x1a") records.push(parse(trimmed, line));
    }
    return records;
  }
  return { read: (piece, isLast) => push(isLast ? `${piece}\n` : piece) };
}

/** Cuts out each outermost object by counting braces, so that an array of any size is read in flat memory. */
class ObjectScanner implements Cutter<RawRecord> {
  readonly #parse: Parse;
  #pending = "";
  #line = 1;
  #startLine = 1;
  #depth = 0;
  #inArray = false;
  #inString = false;
  #previous = "";

  constructor(parse: Parse) {
    this.#parse = parse;
  }

  read(text: string, isLast: boolean): RawRecord[] {
    const records: RawRecord[] = [];
    let start = 0;
    for (let at = 0; at < text.length; at++) {
      const character = text.charAt(at);
      const isEscaped = this.#previous === "\\";
      if (character === "\r" || (character === "\n" && this.#previous !== "\r")) this.#line++;
      this.#previous = isEscaped ? "" : character;
      if (this.#inString) {
        this.#inString = isEscaped || character !== '"';
      } else if (character === "{") {
        if (this.#depth++ === 0) [start, this.#startLine] = [at, this.#line];
      } else if (this.#depth === 0) {
        this.#betweenRows(character);
      } else if (character === '"') {
        this.#inString = true;
      } else if (character === "}" && --this.#depth === 0) {
        const object = this.#pending + text.slice(start, at + 1);
        checkRowLength(object.length, this.#startLine);
        records.push(this.#parse(object, this.#startLine));
        this.#pending = "";
      }
    }
    if (this.#depth > 0) this.#pending += text.slice(start);
    checkRowLength(this.#pending.length, this.#startLine);
    if (!isLast || (this.#depth === 0 && !this.#inArray)) return records;
    const what = this.#depth > 0 ? `the row that starts on line ${this.#startLine}` : "the array";
    throw new InputError(`The file ends inside ${what}. It may have been cut short.`);
  }

  #betweenRows(character: string): void {
    if (character === (this.#inArray ? "]" : "[")) this.#inArray = !this.#inArray;
    else if (character !== "," && character !== "\x1a" && character.trim() !== "") {
      throw new InputError(
        `Line ${this.#line} has ${quote(character)} where a row should start. Each row must be a JSON object.`,
      );
    }
  }
}
