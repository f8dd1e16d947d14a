/** What all the values of one column show, gathered in a fixed amount of memory. */
import type { Field } from "../model/types.ts";
import { fieldConverter, Refusal } from "../rows/values/index.ts";
import { ExactNumber, isPlainObject, toJsonText } from "../rows/values/json-value.ts";
import { NumberEvidence } from "./number-evidence.ts";
import { TimeEvidence } from "./time-evidence.ts";

export type ProfiledKind = "text" | "number" | "boolean" | "bytes" | "list" | "object";

/** What exporters write for NULL. Whether one means that is settled for the whole table. */
const NULL_WORDS = ["NULL", "null", "\\N", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "None", "NaT", "<NA>"];

/** An object with more is a map, whose keys are data. */
const MOST_MEMBERS = 100;
/** BigQuery allows 15 levels. */
const MOST_LEVELS = 12;
const LONGEST_ID = 255;

export interface ProfileOptions {
  /** The column's type in a Parquet or Avro file. */
  readonly declared?: Field;
  /** Whether the format writes numbers, and NULL, as text. */
  readonly isUntyped?: boolean;
  /** More texts that mean NULL. */
  readonly nulls?: readonly string[];
  readonly level?: number;
}

export class Profile {
  readonly declared: Field | undefined;
  readonly isUntyped: boolean;
  readonly kinds = new Set<ProfiledKind>();
  readonly numbers = new NumberEvidence();
  readonly times = new TimeEvidence();
  /** How often each word for NULL came. They count as no other evidence. */
  readonly words = new Map<string, number>();
  readonly members = new Map<string, Profile>();
  item: Profile | undefined;
  values = 0;
  nulls = 0;
  /** Empty texts, or spaces: NULL in a column of any type but text. */
  blanks = 0;
  longest = 0;
  hasLeadingZero = false;
  fitsBoolean = true;
  fitsDeclared = true;
  fitsMysql = true;
  fitsJson = true;
  fitsRecord = true;
  /** A whole number past 2^53 that came as a double, which only a FLOAT takes. */
  hasHugeDouble = false;
  readonly #words: readonly string[];
  readonly #level: number;
  readonly #checks: readonly ((value: unknown) => unknown)[] = [];

  constructor({ declared, isUntyped = false, nulls = [], level = 0 }: ProfileOptions = {}) {
    this.declared = declared;
    this.isUntyped = isUntyped;
    this.#words = isUntyped ? [...NULL_WORDS, ...nulls] : [];
    this.#level = level;
    if (declared?.mode === "REPEATED") this.item = this.#nested({ ...declared, mode: "NULLABLE" });
    else if (declared?.type === "RECORD")
      for (const member of declared.fields ?? []) this.members.set(member.name, this.#nested(member));
    else if (declared) {
      const field: Field = { name: "", type: declared.type, mode: "NULLABLE", length: Infinity };
      this.#checks = [true, false].map((mysql) => fieldConverter(field, { mysql }));
    }
  }

  /** Whether its values could identify rows, and two that a load makes equal always get one text from `see`. */
  get canIdentify(): boolean {
    const { kinds, longest } = this;
    return longest <= LONGEST_ID && !kinds.has("list") && !kinds.has("object") && !kinds.has("bytes");
  }

  /** Gives the text by which the value is compared with others, unless it may be NULL. */
  see(value: unknown): string | undefined {
    if (value === null || value === undefined) return void this.nulls++;
    const [inMysql, inBigQuery] = this.#checks;
    if (this.fitsDeclared && inMysql?.(value) instanceof Refusal) {
      this.fitsDeclared = !(inBigQuery?.(value) instanceof Refusal);
      this.fitsMysql = !this.fitsDeclared;
    }
    if (typeof value === "string") return this.#seeText(value);
    this.values++;
    if (typeof value === "boolean") return this.#seeScalar("boolean", String(value));
    if (typeof value === "number" || typeof value === "bigint" || value instanceof ExactNumber) {
      this.hasHugeDouble ||= typeof value === "number" && Math.abs(value) > Number.MAX_SAFE_INTEGER;
      const text = value instanceof ExactNumber ? value.text : String(value);
      if (text.length > 17) this.fitsJson &&= !(toJsonText(value) instanceof Refusal);
      return this.#seeScalar("number", text);
    }
    if (value instanceof Uint8Array) {
      this.kinds.add("bytes");
      this.longest = Math.max(this.longest, value.length);
    } else this.#seeNested(value);
    return undefined;
  }

  #seeText(raw: string): string | undefined {
    this.longest = Math.max(this.longest, raw.length);
    const text = raw.trim();
    if (text === "") return void this.blanks++;
    if (this.#words.includes(raw)) return void this.words.set(raw, (this.words.get(raw) ?? 0) + 1);
    this.values++;
    this.hasLeadingZero ||= text[0] === "0" && /^0\d+$/.test(text);
    return this.#seeScalar("text", text);
  }

  #seeScalar(kind: ProfiledKind, text: string): string {
    this.kinds.add(kind);
    this.longest = Math.max(this.longest, text.length);
    this.fitsBoolean &&= /^(?:true|false)$/i.test(text);
    if (this.numbers.fits) this.numbers.see(text, kind === "text");
    // pandas writes the ids of a column that has NULLs as 12.0.
    return this.times.see(text) ?? (text.endsWith(".0") ? text.slice(0, -2) : text);
  }

  #seeNested(value: unknown): void {
    this.fitsJson &&= !(toJsonText(value) instanceof Refusal);
    const isMap = this.declared?.mode === "REPEATED" && isPlainObject(value);
    const list = isMap ? Object.entries(value).map(([key, member]) => ({ key, value: member })) : value;
    this.kinds.add(Array.isArray(list) ? "list" : "object");
    this.fitsRecord &&= this.#level < MOST_LEVELS;
    if (!this.fitsRecord) return;
    if (Array.isArray(list)) {
      for (const item of list) (this.item ??= this.#nested()).see(item);
      return;
    }
    for (const [name, member] of Object.entries(value as object)) {
      let profile = this.members.get(name);
      if (!profile && this.members.size >= MOST_MEMBERS) return this.#giveUpRecord();
      if (!profile) this.members.set(name, (profile = this.#nested()));
      profile.see(member);
    }
  }

  #giveUpRecord(): void {
    this.fitsRecord = false;
    this.members.clear();
  }

  #nested(declared?: Field): Profile {
    return new Profile({ declared, level: this.#level + 1 });
  }
}
