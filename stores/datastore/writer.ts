import { createHash } from "node:crypto";
import { lookupProperties, renderLookup } from "../../model/lookup.ts";
import { quote } from "../../model/suggest.ts";
import { hasTable } from "../../model/traits.ts";
import type { Dimension, Field, Model, Relation, Row } from "../../model/types.ts";
import { BadRow, type ConvertOptions, convertValue, Refusal, type RowProblem } from "../../rows/values/index.ts";
import { nameMatcher } from "../../rows/names.ts";
import type { ExportTime } from "../load/export-time.ts";
import type { DatastoreClient, Key, Properties } from "./client.ts";
import {
  isTooLongToIndex,
  MAX_INDEXED_BYTES,
  nameProperties,
  refuseName,
  toProperties,
  untypedProperty,
} from "./entities.ts";
import { type EntityRules, entityRules } from "./rules.ts";
import { childKey, keyText } from "./keys.ts";
import { KindIndex } from "./kind-index.ts";
import { type UpsertResult, upsertNewest, type Written } from "./upsert.ts";

/** This is Google's limit on an entity, less some room for its key. */
const MAX_ENTITY_BYTES = 1_040_000;

/** Puts a dimension's rows into Datastore, in two steps, so that all can be checked before any is written. */
export class DatastoreWriter {
  /** What a file may hold: the columns, and the other properties that the schema names. */
  readonly fields: readonly Field[];
  /** A degenerate dimension has no columns, so any property is stored as it comes. */
  readonly keepsUnknown: boolean;
  /** The columns that a file need not have, each with the fields that it is made from. */
  readonly derived: ReadonlyMap<string, readonly string[]>;
  readonly #client: DatastoreClient;
  readonly #model: Model;
  readonly #dimension: Dimension;
  readonly #rules: EntityRules;
  readonly #otherName: (given: string) => string | undefined;
  readonly #indexes = new Map<string, KindIndex>();

  constructor(
    client: DatastoreClient,
    model: Model,
    dimension: Dimension,
    options: ConvertOptions = {},
    exportTime?: ExportTime,
  ) {
    this.#rules = entityRules(model, dimension, options, exportTime);
    const { fields } = this.#rules;
    const { ancestor, relatives, idFields, indexFields } = dimension;
    const lookedUp = [...(ancestor ? [ancestor] : []), ...relatives].flatMap(({ lookup }) => lookupProperties(lookup));
    const others = [...new Set([...idFields, ...indexFields, ...lookedUp])].filter(
      (name) => !fields.some((field) => field.name === name),
    );
    this.fields = [...fields, ...others.map(textField)];
    this.keepsUnknown = !hasTable(dimension);
    this.#client = client;
    this.#model = model;
    this.#dimension = dimension;
    this.derived = this.#rules.derived;
    this.#otherName = nameMatcher(others, (name) => name);
  }

  /** The entity for a row as it was read, under its ancestor. It is plain JSON. Nothing is written. */
  async check(raw: object): Promise<Written | BadRow> {
    const columns: [string, unknown][] = [];
    const others = new Map<string, unknown>();
    for (const [given, value] of Object.entries(raw)) {
      const name = this.#otherName(given) ?? (this.keepsUnknown ? given : undefined);
      if (name === undefined) columns.push([given, value]);
      else others.set(name, value);
    }
    const row = await this.#rules.convert(Object.fromEntries(columns));
    if (row instanceof BadRow) return row;

    const problems: RowProblem[] = [];
    const properties = this.#properties(row, others, problems);
    const textOf = (name: string): string => {
      const text = convertValue({ ...textField(name), mode: "REQUIRED" }, row[name] ?? others.get(name));
      if (!(text instanceof Refusal)) return text as string;
      problems.push({ column: name, reason: `${text.reason}, as it names or locates the entity` });
      return "";
    };
    const { name: kind, ancestor, relatives } = this.#dimension;
    const name = this.#keyName(textOf, properties, problems);
    if (this.#rules.isDelete(row)) {
      if (problems.length > 0) return new BadRow(problems);
      const [place = childKey(undefined, kind, name)] = await this.#index(kind).find(name);
      const given = Object.entries(properties).filter(([property]) => this.#rules.ofDelete(row).includes(property));
      return { key: place, properties: Object.fromEntries(given), isDelete: true };
    }
    const parent = ancestor && (await this.#locate(ancestor, "ancestor", textOf, problems));
    for (const relative of relatives) await this.#locate(relative, "relative", textOf, problems);
    if (problems.length > 0) return new BadRow(problems);

    const key = childKey(parent, kind, name);
    // A later row of the same load may be related to this one.
    if ([ancestor, ...relatives].some((relation) => relation?.kind === kind)) this.#index(kind).add(key);
    return { key, properties };
  }

  /** The newest version of each entity wins, and of equal versions the later one. It is safe to repeat. */
  write(entities: Iterable<Written> | AsyncIterable<Written>): Promise<UpsertResult> {
    const { kind, name, ancestor } = this.#dimension;
    // Only a model-based dimension has a key by which a row can be recognised under another ancestor. The ids of a
    // degenerate dimension may be unique only under one ancestor.
    const places = kind === "model" && ancestor ? this.#index(name) : undefined;
    return upsertNewest(this.#client, this.#dimension, entities, places);
  }

  #properties(row: Row, others: ReadonlyMap<string, unknown>, problems: RowProblem[]): Properties {
    const untyped: Properties = {};
    for (const [column, value] of others) {
      const property = refuseName(column) ?? untypedProperty(value);
      if (property instanceof Refusal) problems.push({ column, reason: property.reason });
      else untyped[column] = property;
    }
    const properties = toProperties({ ...this.#dimension, fields: this.#rules.fields }, row, untyped);
    for (const [column, property] of Object.entries(properties)) {
      if (isTooLongToIndex(property))
        problems.push({ column, reason: `Datastore indexes at most ${MAX_INDEXED_BYTES} bytes of a value` });
    }
    if (Buffer.byteLength(JSON.stringify(properties)) > MAX_ENTITY_BYTES) {
      problems.push({ column: "", reason: "it is larger than the megabyte that a Datastore entity holds" });
    }
    return properties;
  }

  #keyName(textOf: (name: string) => string, properties: Properties, problems: RowProblem[]): string {
    const columns = nameProperties(this.#dimension);
    if (columns.length === 0) {
      // An entity with no id is named by a hash of its properties, so that loading it again adds nothing.
      const content = Object.entries(properties).sort(([a], [b]) => (a < b ? -1 : 1));
      return createHash("sha256").update(JSON.stringify(content)).digest("hex");
    }
    const known = problems.length;
    const parts = columns.map(textOf);
    const withComma = columns.find((_, index) => index < columns.length - 1 && parts[index]?.includes(","));
    if (withComma)
      problems.push({
        column: withComma,
        reason: "only the last of the id_fields may hold a comma, or two ids could give one key name",
      });
    const refusal = problems.length === known && refuseName(parts.join(","));
    if (refusal) problems.push({ column: columns.join(", "), reason: refusal.reason });
    return parts.join(",");
  }

  async #locate(
    { kind, lookup }: Relation,
    role: "ancestor" | "relative",
    textOf: (name: string) => string,
    problems: RowProblem[],
  ): Promise<Key | undefined> {
    const known = problems.length;
    const name = renderLookup(lookup, textOf);
    if (problems.length > known) return undefined;
    const keys = refuseName(name) ? [] : await this.#index(kind).find(name);
    const column = lookupProperties(lookup).join(", ");
    if (keys.length === 0) {
      problems.push({ column, reason: `its ${role} ${kind} ${quote(name)} is not in Datastore. Load ${kind} first` });
    } else if (keys.length > 1 && role === "ancestor") {
      problems.push({
        column,
        reason: `its ancestor could be ${keys.slice(0, 2).map(keyText).join(" or ")}. Give each ${kind} an id of its own`,
      });
    }
    return keys[0];
  }

  #index(kind: string): KindIndex {
    const isNested = (): boolean => this.#model.dimensions.some(({ name, ancestor }) => name === kind && ancestor);
    const index = this.#indexes.get(kind) ?? new KindIndex(this.#client, kind, isNested());
    this.#indexes.set(kind, index);
    return index;
  }
}

const textField = (name: string): Field => ({ name, type: "STRING", mode: "NULLABLE" });
