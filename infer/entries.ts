/** From each table's role to its entry in schema.yaml, with the comments that mark what was guessed. */
import { listOf } from "../model/suggest.ts";
import { advised } from "../rows/advice.ts";
import { columnMatcher } from "../rows/names.ts";
import type { ReadingOptions } from "../rows/reading.ts";
import { counted } from "../model/counts.ts";
import type { ColumnType } from "./column-type.ts";
import type { DraftTable, DraftColumn } from "./draft.ts";
import { isDate } from "./keys.ts";
import type { Link } from "./links.ts";
import { Names, pascalCase, snakeCase } from "./names.ts";
import type { PrintedEntry, Item, Line } from "./print.ts";
import type { Role } from "./roles.ts";
import { USUAL_NULLS } from "./spellings.ts";
import { idStem } from "./vocabulary.ts";

export interface InferredEntries {
  readonly dimensions: readonly PrintedEntry[];
  readonly facts: readonly PrintedEntry[];
  /** Each starts with its table's name. */
  readonly doubts: readonly string[];
}

const DAY = "day";
const DATE_ENDING = /(?:date|datetime|timestamp|time|(?:^|_)(?:at|on|dt|ts|day))$/;
/** Earlier and much later dates are mostly stand-ins, such as 9999-12-31, and would make Day huge. */
const FIRST_YEAR = 1900;
const MOST_YEARS_AHEAD = 50;
const YEARS_AHEAD = 3;
/** Smaller partitions would only slow queries down. */
const FEWEST_ROWS_TO_PARTITION = 1_000_000;

/** An export may be partial, so only the user can say that it is whole. */
const SNAPSHOT_OFFER = { key: "snapshot", value: true, isOffer: true, note: "deletes what a whole export lacks" };

export function entriesOf(roles: readonly Role[], given: ReadingOptions, thisYear: number): InferredEntries {
  const star = new Star(roles, given, thisYear);
  const dimensions = roles.filter(({ lengths }) => lengths).map((role) => star.dimension(role));
  const facts = roles.filter(({ lengths }) => !lengths).map((role) => star.fact(role));
  return { dimensions: [...dimensions, ...star.day()], facts, doubts: star.doubts };
}

class Star {
  readonly doubts: string[] = [];
  readonly #roles: readonly Role[];
  readonly #given: ReadingOptions;
  readonly #thisYear: number;
  readonly #tableNames = new Map<DraftTable, string>();
  readonly #keyFields = new Map<DraftTable, string>();
  readonly #columnNames = new Map<DraftColumn, string>();
  readonly #idTypes = new Map<DraftColumn, ColumnType>();

  constructor(roles: readonly Role[], given: ReadingOptions, thisYear: number) {
    this.#roles = roles;
    this.#given = given;
    this.#thisYear = thisYear;
    const tables = new Names([DAY]);
    // A fact's column that is named like a dimension's key would be taken for a reference to it.
    const keys = new Names([
      "day_key",
      "time_key",
      ...roles.flatMap(({ table }) => table.columns.map(({ name }) => name)),
    ]);
    for (const { table, lengths } of roles) {
      const wanted = (lengths ? table.noun : table.name).replace(/_(?:staging|wide)$/, "$&_table");
      const name = tables.claim(wanted, table.name.replace(/_(?:staging|wide)$|^day$/, "$&_table"));
      this.#tableNames.set(table, name);
      if (lengths) this.#keyFields.set(table, keys.claim(`${name}_key`, `${name}_hash_key`));
    }
    for (const role of roles) this.#nameColumns(role);
    this.#matchIdTypes(roles.flatMap(({ links }) => links));
  }

  dimension(role: Role): PrintedEntry {
    const { table, key, referrers } = role;
    const name = this.#tableName(table);
    const keyField = this.#keyFields.get(table);
    const isReferredTo = referrers.length > 0 || role.links.some(({ parent }) => parent === table);
    const names = listOf(
      referrers.map((other) => this.#tableName(other)),
      4,
    );
    const why = names ? `${names} refer${referrers.length > 1 ? "" : "s"} to it` : "it lists things, not events";
    return this.#entry(
      role,
      `a dimension, as ${why}`,
      [
        { key: "name", value: pascalCase(name) },
        { key: "key", value: name },
        { key: "key_field", value: keyField },
        { key: "id_fields", value: key.map((column) => this.#columnName(column)), note: "guess: unique in every row" },
        { key: "keys", value: "hash" },
        { key: "missing", value: isReferredTo ? "infer" : undefined },
        { ...SNAPSHOT_OFFER, note: `${SNAPSHOT_OFFER.note}${isReferredTo ? "; needs a deleted_field" : ""}` },
      ],
      [{ name: keyField, type: "INTEGER" }],
    );
  }

  fact(role: Role): PrintedEntry {
    const { table, key } = role;
    const name = this.#tableName(table);
    // A snapshot with no rows is refused.
    const effect = table.rows > 0 ? "replaces its rows" : "adds to its rows";
    if (key.length === 0) this.doubts.push(`${name}: It has no key, so each build ${effect}. Check \`snapshot\`.`);
    const [date] = table.rows >= FEWEST_ROWS_TO_PARTITION ? this.#days(role) : [];
    const hasTimestamp = table.columns.some((column) => column.name === "timestamp" && isDate(column));
    return this.#entry(role, "a fact, as no table refers to it", [
      { key: "name", value: name },
      ...(key.length > 0
        ? [
            {
              key: "unique_key",
              value: key.map((column) => this.#columnName(column)),
              note: "guess: unique in every row",
            },
            SNAPSHOT_OFFER,
          ]
        : [
            {
              key: "snapshot",
              value: table.rows > 0,
              note: "guess: it has no key; true replaces its rows, false appends",
            },
          ]),
      {
        key: "partition",
        value: date ? { field: this.#columnName(date), by: "month" } : hasTimestamp ? false : undefined,
      },
    ]);
  }

  day(): PrintedEntry[] {
    const times = this.#roles.flatMap((role) => this.#days(role)).map(({ profile }) => profile.times);
    if (times.length === 0) return [];
    const first = Math.min(this.#thisYear, ...times.map(({ firstYear }) => firstYear));
    const last = Math.max(this.#thisYear, ...times.map(({ lastYear }) => lastYear)) + YEARS_AHEAD;
    const lines = [
      { key: "name", value: "Day" },
      { key: "key", value: DAY },
      { key: "model_based", value: false },
      { key: "missing", value: "unknown" },
      {
        key: "generator",
        value: { from: `${first}-01-01`, to: `${last}-12-31` },
        note: "guess: the files' years, and those to come",
      },
    ];
    return [{ comments: [], lines, columns: [] }];
  }

  #entry(role: Role, what: string, lines: readonly Line[], first: readonly Item["value"][] = []): PrintedEntry {
    const { table } = role;
    const doubts = [...table.doubts, ...role.doubts];
    this.doubts.push(...doubts.map((doubt) => `${this.#tableName(table)}: ${doubt}`));
    // By default such a column decides which of two rows is newer, and a correction could lose to the row that it corrects.
    const isVersioned = table.columns.some(({ name, type }) => name === "timestamp" && type.type === "TIMESTAMP");
    return {
      comments: [`${counted(table.rows, "row")}. Guess: ${what}.`, ...doubts],
      lines: [
        ...lines,
        { key: "version_field", value: isVersioned && role.key.length > 0 ? false : undefined },
        {
          key: "read",
          value: this.#read(table),
          note: table.guesses.length > 0 ? `guess: ${table.guesses.join("; ")}` : undefined,
        },
      ],
      columns: [...first.map((value) => ({ value })), ...this.#columns(role)],
    };
  }

  #read(table: DraftTable): Item["value"] {
    const { encoding, delimiter, dialect } = { ...this.#given, ...table.read };
    const { sheet, header, nulls, decimal, dateOrder, ignoreUnknown } = table.read;
    const cells = table.columns.filter(({ isPartition }) => !isPartition);
    const columns = header === false ? cells.map((column) => this.#columnName(column)) : table.read.columns;
    const spelling = { nulls, decimal, date_order: dateOrder, ignore_unknown: ignoreUnknown };
    return { file: table.file, sheet, encoding, delimiter, dialect, header, columns, ...spelling };
  }

  #columns(role: Role): Item[] {
    const { table, links, lengths } = role;
    const own = this.#keyFields.get(table);
    const taken = table.columns.flatMap((column) => [column.name, this.#columnName(column)]);
    const names = new Names([...taken, "day_key", "time_key", ...this.#keyFields.values()]);
    const used = new Set(own === undefined ? [] : [own]);
    // The file's own column of that name would fill it.
    if (taken.includes("source_day_key")) used.add("day_key");
    const days = this.#days(role);
    const froms = this.#froms(table);
    const say = (name: string, doubt: string): unknown =>
      this.doubts.push(`${this.#tableName(table)}.${name}: ${doubt}.`);

    return table.columns.flatMap((column): Item[] => {
      const name = this.#columnName(column);
      const link = links.find((candidate) => candidate.column === column);
      const { note, isDoubtful, advice, ...type } = this.#idTypes.get(column) ?? column.type;
      const hasNoDay = role.days.includes(column) && !days.includes(column);
      const doubt =
        role.columnDoubts.get(column) ??
        (hasNoDay ? "no reference to Day, as some years are far off" : isDoubtful ? note : undefined);
      if (doubt) say(name, advised(doubt, advice, this.#given.wording));
      const references = !lengths && !link && this.#isNamedLikeId(name) ? false : undefined;
      const item = {
        value: { name, ...withoutNotes(type), length: lengths?.(column), from: froms.get(column), references },
        note: doubt ?? note,
      };
      if (days.includes(column)) {
        const stem = snakeCase(column.meaning.replace(DATE_ENDING, ""), column.meaning ? "" : name);
        const key = stem === "" && !used.has("day_key") ? "day_key" : names.claim(`${stem || name}_day_key`);
        // In the wide view, `order_day_year` reads better than `order_order_day_year`.
        const short = own !== undefined && stem === table.noun && !used.has("day_key") ? "day_key" : key;
        used.add(short);
        return [item, { value: { name: short, type: "INTEGER", references: DAY, from: name } }];
      }
      if (!link) return [item];
      const parentKey = this.#keyFields.get(link.parent) ?? "";
      const isOnly = links.filter(({ parent }) => parent === link.parent).length === 1;
      const stem = snakeCase(idStem(column.meaning), name);
      const isPlain = isOnly || stem === link.parent.noun;
      const key =
        isPlain && !used.has(parentKey) ? parentKey : names.claim(`${stem}_key`, `${stem}_${parentKey}`.slice(0, 60));
      used.add(key);
      if (link.by !== "name") say(name, `taken to refer to ${this.#tableName(link.parent)}, by its values`);
      if (link.share < 1)
        say(
          name,
          `${this.#tableName(link.parent)} lacks ${shareOf(1 - link.share)} of its ids, which get placeholders`,
        );
      const reference = { name: key, type: "INTEGER", references: this.#tableName(link.parent), from: name };
      return [item, { value: reference, note: `guess: by ${link.by === "name" ? "name and values" : "values"}` }];
    });
  }

  /** The header of each column that a load would not find by its name. */
  #froms(table: DraftTable): Map<DraftColumn, string> {
    const columns = table.columns.filter(({ isPartition }) => isPartition || table.read.header !== false);
    const fields = columns.map((column) => {
      const name = this.#columnName(column);
      return { name, from: columnMatcher([{ name }])([column.header])[0] ? undefined : column.header };
    });
    const match = columnMatcher(fields);
    // A row of JSON may have any one of the keys alone.
    const isClear = columns.every(({ header }, index) => {
      const found = match([header])[0]?.fields;
      return found?.length === 1 && found[0] === fields[index];
    });
    const isNeeded = ({ header }: DraftColumn, index: number): boolean =>
      isClear ? fields[index]?.from !== undefined : header !== fields[index]?.name;
    return new Map(columns.filter(isNeeded).map((column) => [column, column.header]));
  }

  /** Cells with no header are found by their position, so an id can be named for what it is. */
  #nameColumns({ table, key, links, lengths }: Role): void {
    if (table.read.header !== false) return;
    const names = new Names(table.columns.map(({ name }) => name));
    const ids = [...(lengths ? key : []).map((column) => ({ column, parent: table })), ...links];
    for (const { column, parent } of ids)
      if (!column.isPartition) this.#columnNames.set(column, names.claim(`${this.#tableName(parent)}_id`));
  }

  /** An id is hashed as its own type spells it, so it has one type wherever it stands. Text holds any. */
  #matchIdTypes(links: readonly Link[]): void {
    const isText = (column: DraftColumn): boolean =>
      (this.#idTypes.get(column) ?? column.type).type === "STRING" &&
      (column.profile.values > 0 || [...column.profile.words.keys()].some((word) => !USUAL_NULLS.includes(word)));
    for (let isStable = false; !isStable;) {
      isStable = true;
      for (const { column, id } of links) {
        const type = isText(id) || isText(column) || id.profile.values === 0 ? "STRING" : "INTEGER";
        for (const each of [column, id]) {
          const now = this.#idTypes.get(each);
          if ((now ?? each.type).type === type || now?.type === "STRING") continue;
          this.#idTypes.set(each, {
            type,
            note: type === "STRING" ? "text, like this id in another table" : undefined,
          });
          isStable = false;
        }
      }
    }
  }

  #days({ days }: Role): DraftColumn[] {
    const last = this.#thisYear + MOST_YEARS_AHEAD;
    return days.filter(({ profile: { times } }) => times.firstYear >= FIRST_YEAR && times.lastYear <= last);
  }

  #isNamedLikeId(name: string): boolean {
    return (
      name !== "id" &&
      this.#roles.some(({ lengths, key }) => lengths && key.some((id) => this.#columnName(id) === name))
    );
  }

  #tableName(table: DraftTable): string {
    return this.#tableNames.get(table) ?? table.name;
  }

  #columnName(column: DraftColumn): string {
    return this.#columnNames.get(column) ?? column.name;
  }
}

function withoutNotes({ type, mode, fields }: ColumnType): Item["value"] {
  return { type, mode, fields: fields?.map((field) => ({ name: field.name, ...withoutNotes(field) })) };
}

const shareOf = (share: number): string => (share < 0.01 ? "a few" : `about ${Math.round(100 * share)}%`);
