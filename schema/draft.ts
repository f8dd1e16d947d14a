/**
 * Checks a document against the definition, part by part. Zod alone returns nothing once any part fails; a draft keeps
 * all that is sound, so the rules can still find the file's other mistakes.
 */
import * as z from "zod";
import { closest, didYouMean, listOf, quote } from "../model/suggest.ts";
import type { Definitions } from "./definition.ts";
import type { Place, PathSegment } from "./report.ts";

/** A value as far as it is sound. `null` stands for a part that is wrong, and has been reported. */
export type Draft<Type> = Type extends readonly (infer Item)[]
  ? (Draft<Item> | null)[]
  : Type extends object
    ? string extends keyof Type
      ? Record<string, Draft<Type[keyof Type]> | null>
      : { readonly [Key in keyof Type]?: Draft<Type[Key]> | null } & { readonly place: Place }
    : Type;

export type DraftOf<Name extends keyof Definitions> = Draft<Definitions[Name]>;

/** `foreign` is for a file that other tools write too: it may spell keys in camel case, and have keys of its own. */
export type Dialect = "starform" | "foreign";

type Form = "scalar" | "list" | "mapping";
/** The value is at `step` within `parent`. A sound scalar, which most values are, then needs no place made for it. */
type Read = (value: unknown, dialect: Dialect, parent: Place, step?: PathSegment) => unknown;
type Schema = z.core.$ZodType;

export function readDraft<Type extends z.ZodType>(
  type: Type,
  value: unknown,
  place: Place,
  dialect: Dialect = "starform",
): Draft<z.output<Type>> | null {
  return readerOf(type)(value, dialect, place) as Draft<z.output<Type>> | null;
}

export function isMapping(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** The sound entries of a list or a mapping. */
export function entriesOf<Entry>(entries: (Entry | null)[] | Record<string, Entry | null> | null | undefined): Entry[] {
  return Object.values(entries ?? []).filter((entry) => entry !== null);
}

export interface Name {
  readonly name: string;
  readonly place: Place;
}

/** The sound names of a key that takes one name or a list. */
export function namesOf(names: string | (string | null)[] | null | undefined, place: Place): Name[] {
  if (typeof names === "string") return [{ name: names, place }];
  return (names ?? []).flatMap((name, index) => (name === null ? [] : { name, place: place.at(index) }));
}

const readers = new Map<Schema, Read>();

function readerOf(type: Schema): Read {
  let read = readers.get(type);
  if (!read) readers.set(type, (read = makeReader(type instanceof z.ZodOptional ? type.unwrap() : type)));
  return read;
}

function makeReader(type: Schema): Read {
  if (type instanceof z.ZodUnknown) return (value) => value;
  const options = type instanceof z.ZodUnion ? type.options : [type];
  const list = options.find((option) => option instanceof z.ZodArray);
  const object = options.find((option) => option instanceof z.ZodObject);
  const record = options.find((option) => option instanceof z.ZodRecord);
  const readObject = object && objectReader(object);
  const readScalar = scalarReader(options.filter((option) => formOfType(option) === "scalar"));
  return (value, dialect, parent, step) => {
    const scalar = typeof value === "string" ? readScalar(value) : undefined;
    if (scalar !== undefined) return scalar;
    const place = step === undefined ? parent : parent.at(step);
    if (list && Array.isArray(value)) {
      const readItem = readerOf(list.element);
      return value.map((item, index) => readItem(item, dialect, place, index));
    }
    if (readObject && isMapping(value)) return readObject(value, place, dialect);
    if (record && isMapping(value)) return readRecord(record, value, place, dialect);
    reportValue(options, value, place);
    return null;
  };
}

/** Short words such as types and modes recur thousands of times, so their results are kept. */
function scalarReader(options: readonly Schema[]): (text: string) => unknown {
  const known = new Map<string, unknown>();
  return (text) => {
    const isShort = text.length <= 12;
    const seen = isShort ? known.get(text) : undefined;
    if (seen !== undefined) return seen;
    for (const option of options) {
      const { success, data } = z.safeParse(option, text);
      if (success && isShort && known.size < 1000) known.set(text, data);
      if (success) return data;
    }
    return undefined;
  };
}

function objectReader(type: z.ZodObject): (value: Record<string, unknown>, place: Place, dialect: Dialect) => unknown {
  const shape = new Map<string, Schema>(Object.entries(type.shape));
  const required = requiredKeys(type);
  const noun = z.globalRegistry.get(type)?.id?.replace("_", " ");
  return (value, place, dialect) => {
    const draft: Record<string, unknown> = { place };
    const unknownKeys: string[] = [];
    for (const written in value) {
      const key = dialect === "foreign" ? snakeCase(written) : written;
      const member = shape.get(key);
      if (!member) {
        if (!written.startsWith("x-")) unknownKeys.push(written);
      } else if (value[written] !== null || key === "schema") {
        // A key with no value counts as absent, but an empty `schema` must not turn a dimension degenerate.
        draft[key] = readerOf(member)(value[written], dialect, place, written);
      }
    }
    for (const written of unknownKeys) {
      const meant = closest(snakeCase(written), shape.keys());
      reportKey(written, value[written], meant, [...shape.keys()], place.at(written).key, dialect);
      // One slip is one error: what was meant counts as given, and wrong.
      if (meant && dialect === "starform" && !(meant in draft)) draft[meant] = null;
    }
    for (const key of required) {
      if (draft[key] !== undefined) continue;
      const subject = noun ? `The ${noun}${typeof draft.name === "string" ? ` ${quote(draft.name)}` : ""}` : "This";
      place.error("missing-key", `${subject} has no "${key}".`, `Add "${key}" with ${expectation([type.shape[key]])}.`);
      draft[key] = null;
    }
    return draft;
  };
}

function readRecord(type: z.ZodRecord, value: Record<string, unknown>, place: Place, dialect: Dialect): unknown {
  if (type.valueType instanceof z.ZodUnknown) return value;
  const holdsEntries = type.valueType instanceof z.ZodObject;
  if (holdsEntries && typeof value.name === "string") {
    place.error(
      "invalid-value",
      `${quote(String(place.step))} holds one entry's keys, not a list.`,
      'Start each entry with "- ".',
    );
    return null;
  }
  const [readKey, readValue] = [readerOf(type.keyType), readerOf(type.valueType)];
  return Object.fromEntries(
    Object.entries(value)
      .filter(([key]) => !(holdsEntries && key.startsWith("x-")) && readKey(key, dialect, place, key) !== null)
      .map(([key, item]) => [key, readValue(item, dialect, place, key)]),
  );
}

function reportKey(
  key: string,
  value: unknown,
  meant: string | undefined,
  keys: readonly string[],
  place: Place,
  dialect: Dialect,
): void {
  const message = `Unknown key ${quote(key)}.`;
  if (dialect === "foreign") {
    place.warn("unknown-key", message, meant ? `It is ignored. Did you mean "${meant}"?` : "It is ignored.");
  } else if (meant) {
    place.error("unknown-key", message, `Did you mean "${meant}"?`);
  } else if (value === null && /[^\w-]/.test(key)) {
    place.error("unknown-key", message, 'Put a space after each ":", and quotes around text that has a comma.');
  } else {
    place.error("unknown-key", message, `Use one of ${listOf(keys, Infinity)}; or start your own key with "x-".`);
  }
}

function reportValue(options: readonly Schema[], value: unknown, place: Place): void {
  const key = place.path.findLast((step) => typeof step === "string");
  const owner = key === undefined ? "the file" : quote(key);
  const subject = typeof place.step === "number" ? `An item of ${owner}` : key === undefined ? "The file" : owner;
  const found =
    typeof value === "string" ? quote(value) : value == null ? "empty" : Array.isArray(value) ? "a list" : "a mapping";
  let hint = "";
  if (typeof value === "string") {
    const examples = options.flatMap((option) => z.globalRegistry.get(option)?.examples ?? []) as string[];
    const typeHint = key === "type" && TYPE_HINTS.find(([written]) => written.test(value))?.[1];
    hint = typeHint && examples.includes("NUMERIC") ? typeHint : didYouMean(value, examples);
  } else if (isMapping(value) && Object.values(value).every((member) => member === null)) {
    hint = 'Text that starts with "{" needs quotes. ';
  }
  place.error("invalid-value", `${subject} cannot be ${found}.`, `${hint}Write ${expectation(options)}.`);
}

/** For types as other databases, or DDL, write them. */
const TYPE_HINTS = [
  [/^\w+ ?[(<]/, "A type's parameters have keys of their own: length, precision, scale, mode, fields. "],
  [/^(?:n?(?:var)?char|text|uuid)$/i, 'Did you mean "STRING"? '],
  [/^(?:double|real)/i, 'Did you mean "FLOAT"? '],
  [/^array$/i, 'For a list, add "mode: REPEATED" to its items\' type. '],
] as const;

function expectation(options: readonly Schema[]): string {
  const phrases = options.map((option): string => {
    if (option instanceof z.ZodUnion) return expectation(option.options);
    const required = option instanceof z.ZodObject ? requiredKeys(option) : [];
    if (required.length > 0) return `a mapping with ${required.map(quote).join(" and ")}`;
    const form = formOfType(option);
    return form === "scalar" ? (z.globalRegistry.get(option)?.title ?? "text") : `a ${form}`;
  });
  return phrases.join(", or ");
}

function requiredKeys({ shape }: z.ZodObject): string[] {
  return Object.keys(shape).filter((key) => !(shape[key] instanceof z.ZodOptional));
}

function formOfType(type: Schema): Form {
  if (type instanceof z.ZodArray) return "list";
  return type instanceof z.ZodObject || type instanceof z.ZodRecord ? "mapping" : "scalar";
}

function snakeCase(key: string): string {
  return key.replace(/(?<=[a-z])[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
}
