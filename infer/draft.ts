/** A surveyed table with names and types, before anything is known of the others. */
import { listOf, quote } from "../model/suggest.ts";
import type { ReadOptions } from "../model/types.ts";
import { type ColumnType, columnType } from "./column-type.ts";
import { Names, singular, snakeCase } from "./names.ts";
import type { TableFiles } from "./sources.ts";
import type { Spellings } from "./spellings.ts";
import type { Survey, SurveyedColumn } from "./survey.ts";

export interface DraftColumn extends SurveyedColumn {
  readonly name: string;
  /** The name without a prefix that all the table's columns share, such as `o_`. Empty if the file gives none. */
  readonly meaning: string;
  readonly type: ColumnType;
  /** Whether no row has NULL there. */
  readonly isFull: boolean;
}

export interface DraftTable {
  readonly name: string;
  /** What one row is: `customer`, of `dim_customers`. */
  readonly noun: string;
  readonly file: string;
  readonly read: ReadOptions;
  readonly rows: number;
  readonly columns: readonly DraftColumn[];
  readonly guesses: readonly string[];
  readonly doubts: readonly string[];
}

/** InnoDB's own, and those that a load fills where they are NULL. */
const RESERVED_COLUMNS = ["db_row_id", "db_trx_id", "db_roll_ptr", "fts_doc_id", "day_key", "time_key"];

export function draftOf(source: TableFiles, survey: Survey, spellings: Spellings): DraftTable {
  const { rows, read } = survey;
  const names = new Names(RESERVED_COLUMNS);
  const wanted = survey.columns.map(({ header }, index) => snakeCase(header, `column_${index + 1}`));
  const prefix = /^[a-z]{1,3}_/.exec(wanted[0] ?? "")?.[0] ?? "";
  const shared = wanted.length > 1 && wanted.every((name) => name.startsWith(prefix)) ? prefix.length : 0;
  const unfit: string[] = [];
  const columns = survey.columns.flatMap((column, index): DraftColumn[] => {
    const { header, profile } = column;
    const written = wanted[index] ?? "";
    const meaning = /^column_\d+$/.test(written) ? "" : written.slice(shared);
    const type = header.trim() === "" ? undefined : columnType(profile, meaning, spellings);
    if (!type) unfit.push(quote(header));
    const words = [...profile.words].filter(([word]) => type?.type === "STRING" && !spellings.nulls.includes(word));
    const isFull = words.reduce((sum, [, count]) => sum + count, profile.values) === rows;
    const name = names.claim(RESERVED_COLUMNS.includes(written) ? `source_${written}` : written);
    return type ? [{ ...column, name, meaning, type, isFull }] : [];
  });

  const doubts = [...survey.doubts];
  if (unfit.length > 0) doubts.push(`Left out ${listOf(unfit)}: no name or type would keep the values as they are.`);
  if (source.apart && source.files.length > 1)
    doubts.push(
      `Its ${source.files.length} files are taken for parts. If each is a whole export, keep only the newest.`,
    );
  const kept = columns.filter(({ type, profile }) => type.type === "STRING" && profile.words.has("NULL"));
  if (kept.length > 0 && !spellings.nulls.includes("NULL"))
    doubts.push(`"NULL" stays text in ${listOf(kept.map(({ name }) => name))}. If it means NULL, add it to \`nulls\`.`);
  const guesses = [...spellings.guesses];
  if (read.header === false) doubts.push("Its first line is taken for a row, so the columns have no names. Name them.");
  if (read.columns) guesses.push("the header leaves a name out or repeats one, so `columns` names them all");
  if (read.dialect) guesses.push(`only the dialect ${read.dialect} reads its rows`);
  const name = snakeCase(read.sheet === undefined ? source.name : read.sheet, "data");
  return {
    name,
    noun: singular(name.replace(/^(?:dim|tbl|stg|raw|dbo|public)_(?=[a-z])|_(?:dim|dataset|export|table)$/g, "")),
    file: source.pattern,
    read: { ...read, ...spellings.read, ignoreUnknown: unfit.length > 0 || undefined },
    rows,
    columns,
    guesses,
    doubts,
  };
}
