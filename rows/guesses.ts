/** What a file's values leave open, and what the whole file shows about it. */
import { quote } from "../model/suggest.ts";
import type { Field } from "../model/types.ts";
import { ReadError } from "./advice.ts";
import type { Reading } from "./reading.ts";
import { decimalMarkOf, EITHER_WAY } from "./values/numbers.ts";
import { dateOrderOf } from "./values/times.ts";

export type ValueKind = "number" | "date" | "text";

export function kindOf({ type, mode }: Field): ValueKind | undefined {
  if (mode === "REPEATED") return undefined;
  if (["INTEGER", "FLOAT", "NUMERIC", "BIGNUMERIC"].includes(type)) return "number";
  if (["DATE", "DATETIME", "TIMESTAMP"].includes(type)) return "date";
  return type === "STRING" ? "text" : undefined;
}

type Sign =
  | "point" // 1.5
  | "comma" // 1,5
  | "grouping comma" // 1,234.5
  | "open point" // 1.250
  | "open comma" // 1,250
  | "dmy"
  | "mdy"
  | "open order"
  | "dotted date"
  | "\\N"
  | "NULL";

/** Each sign with the first value that showed it, as plain JSON. */
export type Evidence = readonly (readonly [Sign, { readonly text: string; readonly line: number }])[];

const [MINUS, POINT] = [0x2d, 0x2e];

const DECIMAL_ADVICE = { option: "decimal", values: ["point", "comma"] } as const;

/** Gathers evidence value by value, in any order, and then settles what it can. */
export class Guesses {
  readonly #reading: Reading;
  readonly #delimiter: string | undefined;
  /** The first value that showed each sign. */
  readonly #signs = new Map<Sign, { readonly text: string; readonly line: number }>();
  readonly #expectsPoint: boolean;
  /** No database wrote it, with a NULL of its own and a point in any locale. */
  readonly #isPlain: boolean;
  readonly #seeksDecimalMark: boolean;
  readonly #seeksOrder: boolean;
  #hasPoint = false;

  /** `expectsPoint`: a decimal point is so usual in such a file that it needs no notice. */
  constructor(reading: Reading, expectsPoint: boolean, delimiter?: string) {
    const { decimal, dateOrder, dialect = "csv" } = reading.options;
    this.#reading = reading;
    this.#delimiter = delimiter;
    this.#expectsPoint = expectsPoint;
    this.#isPlain = dialect === "csv" || dialect === "tsv";
    this.#seeksDecimalMark = this.#isPlain && !decimal;
    this.#seeksOrder = !dateOrder;
  }

  /** Whether a value has been seen that the rest of the file could give another meaning. */
  get inDoubt(): boolean {
    const has = (sign: Sign): boolean => this.#signs.has(sign);
    return has("open order") || has("open comma") || (!this.#hasPoint && (has("comma") || has("open point")));
  }

  see(kind: ValueKind, text: string, line: number): void {
    if (kind === "text") {
      if (text === "\\N" || text === "NULL") this.#note(text, text, line);
    } else if (kind === "number") {
      if (this.#seeksDecimalMark) this.#seeNumber(text, line);
    } else if (text[4] !== "-") {
      const order = dateOrderOf(text.trim());
      if (order && this.#seeksOrder) this.#note(order === "either" ? "open order" : order, text, line);
      if (order && /^\s*\d+\.\d+\./.test(text)) this.#note("dotted date", text, line);
    }
  }

  get evidence(): Evidence {
    return [...this.#signs];
  }

  /** Takes in the evidence of the next part of the file, whose own lines were counted from 1. */
  add(evidence: Evidence, linesBefore: number): void {
    for (const [sign, { text, line }] of evidence) this.#note(sign, text, linesBefore + line);
  }

  /** After the last value. */
  settle(): void {
    this.#settleDecimalMark();
    this.#settleOrder();
    const { nulls = [] } = this.#reading.options;
    for (const word of this.#nullWords()) {
      const seen = this.#signs.get(word);
      if (!seen || nulls.includes(word)) continue;
      this.#reading.notice(
        `Line ${seen.line} has ${word} in a column of text, where it is kept as text.`,
        word === "NULL" || this.#delimiter === undefined || !this.#isPlain
          ? { option: "nulls", values: [word], lead: "If it means NULL," }
          : { option: "dialect", values: ["mysql", "postgres"], lead: "If a database wrote it for NULL," },
      );
    }
  }

  /** Those that the file's writer may have been told to write for NULL, and that its dialect does not take so. */
  #nullWords(): readonly ("\\N" | "NULL")[] {
    const { dialect, header = true } = this.#reading.options;
    // MySQL's client prints a header, and NULL as a word.
    if (dialect === "mysql") return header ? ["NULL"] : [];
    return dialect === "cloud-sql" || (dialect === "postgres" && this.#delimiter === "\t") ? [] : ["\\N", "NULL"];
  }

  #seeNumber(raw: string, line: number): void {
    if (this.#showsNothing(raw)) return;
    const hasComma = raw.includes(",");
    const text = raw.trim().replace(/^\u2212/, "-");
    if (EITHER_WAY.test(text)) return this.#note(hasComma ? "open comma" : "open point", text, line);
    const mark = decimalMarkOf(text);
    if (mark) this.#note(mark, text, line);
    if (mark !== "point") return;
    this.#hasPoint = true;
    if (hasComma) this.#note("grouping comma", text, line);
  }

  /** True of nearly every number: digits alone or, once the point is proved, with a point that cannot be grouping. */
  #showsNothing(text: string): boolean {
    let point = -1;
    for (let at = 0; at < text.length; at++) {
      const code = text.charCodeAt(at);
      if (code === POINT && point < 0) point = at;
      else if (code <= POINT && code !== MINUS) return false;
    }
    return point < 0 || (this.#hasPoint && point !== text.length - 4);
  }

  #settleDecimalMark(): void {
    const [point, comma, open] = (["point", "comma", "open point"] as const).map((sign) => this.#signs.get(sign));
    const reading = this.#reading;
    if (comma && !point) {
      reading.guess({ decimal: "comma" });
      reading.notice(
        `Its numbers have decimal commas, as ${quote(comma.text)} on line ${comma.line} shows, and are read so.`,
        {
          option: "decimal",
          values: ["point"],
          lead: "If that is wrong,",
        },
      );
    } else if (open && (comma || (!point && (this.#delimiter === ";" || this.#signs.has("dotted date"))))) {
      throw new ReadError(
        `The number ${quote(open.text)} on line ${open.line} is ambiguous: its point may group thousands or start a ` +
          "fraction, and the rest of the file does not settle which.",
        DECIMAL_ADVICE,
      );
    } else if (open && !point && !this.#expectsPoint) {
      reading.notice(`The number ${quote(open.text)} on line ${open.line} is read with a decimal point.`, {
        option: "decimal",
        values: ["comma"],
        lead: "If its point groups thousands,",
      });
    } else if (!comma && this.#signs.has("open comma")) {
      const grouped = this.#signs.get("grouping comma");
      if (!grouped) return;
      reading.guess({ decimal: "point" });
      reading.notice(
        `Its commas group thousands, as ${quote(grouped.text)} on line ${grouped.line} shows, and are read so.`,
      );
    }
  }

  #settleOrder(): void {
    const [dmy, mdy] = [this.#signs.get("dmy"), this.#signs.get("mdy")];
    const proof = dmy ?? mdy;
    if (!proof || (dmy && mdy) || !this.#signs.has("open order")) return;
    this.#reading.guess({ dateOrder: dmy ? "dmy" : "mdy" });
    this.#reading.notice(
      `Its dates have the ${dmy ? "day" : "month"} first, as ${quote(proof.text)} on line ${proof.line} shows, and are read so.`,
    );
  }

  #note(sign: Sign, text: string, line: number): void {
    if (!this.#signs.has(sign)) this.#signs.set(sign, { text, line });
  }
}
