/** The format of schema.yaml, defined once: validation, schema.json and docs/schema.md all come from here. */
import * as z from "zod";
import { isCalendarDate, WEEKDAYS } from "../model/generate/calendar.ts";
import { isValidLookup } from "../model/lookup.ts";
import { DIALECTS, EPOCHS, FORMATS } from "../model/read-options.ts";
import { isKnownEncoding } from "../rows/text.ts";
import { looksLikeSchedule } from "./cron.ts";
import { choice, flag, integer, literalFalse, matching, off, satisfying, text, timeZone } from "./scalars.ts";

function optional<Type extends z.ZodType>(type: Type, description: string): z.ZodOptional<Type> {
  return type.optional().describe(description);
}

function oneOrMany<Type extends z.ZodType>(type: Type): z.ZodUnion<readonly [Type, z.ZodArray<Type>]> {
  return z.union([type, z.array(type)]);
}

/** A list, or a mapping from any label to the entry. */
function entries<Type extends z.ZodType>(
  type: Type,
): z.ZodUnion<readonly [z.ZodArray<Type>, z.ZodRecord<z.ZodString, Type>]> {
  return z.union([z.array(type), z.record(z.string(), type)]);
}

const identifier = matching(/^[A-Za-z_][A-Za-z0-9_]*$/, "a name of letters a-z, digits and _, with no leading digit");
const name = matching(/\S/, "a name");
const path = matching(/\S/, "a path");
const sql = matching(/\S/, "SQL");
const date = satisfying(isCalendarDate, "a date as YYYY-MM-DD, from the year 1000");
const grain = choice(["hour", "day", "month", "year"]);
const rangeElement = choice(["DATE", "DATETIME", "TIMESTAMP"]);
const policyTags = oneOrMany(
  matching(
    /^projects\/[^/\s]+\/locations\/[^/\s]+\/taxonomies\/[^/\s]+\/policyTags\/[^/\s]+$/,
    "projects/P/locations/L/taxonomies/T/policyTags/ID",
  ),
);

// prettier-ignore
export const FIELD_TYPES = [
  "STRING", "BYTES", "INTEGER", "FLOAT", "NUMERIC", "BIGNUMERIC", "BOOLEAN", "TIMESTAMP", "DATE", "TIME", "DATETIME",
  "GEOGRAPHY", "JSON", "INTERVAL", "RANGE", "RECORD",
] as const;

/** BigQuery's, and BINARY from eds. */
// prettier-ignore
export const TYPE_ALIASES = {
  INT64: "INTEGER", INT: "INTEGER", SMALLINT: "INTEGER", BIGINT: "INTEGER", TINYINT: "INTEGER", BYTEINT: "INTEGER",
  FLOAT64: "FLOAT", DECIMAL: "NUMERIC", BIGDECIMAL: "BIGNUMERIC", BOOL: "BOOLEAN", STRUCT: "RECORD", BINARY: "BYTES",
} as const;

const fieldType = choice(FIELD_TYPES, TYPE_ALIASES);

export const field = z
  .strictObject({
    name: identifier.describe("The column's name. Names that differ only in letter case are the same name."),
    type: fieldType.describe("The BigQuery type. Its aliases, such as `INT64`, `BOOL` and `STRUCT`, work too."),
    mode: optional(choice(["NULLABLE", "REQUIRED", "REPEATED"]), "Default: `NULLABLE`."),
    required: optional(flag, "Another way to write `mode: REQUIRED`."),
    description: optional(text(), "Up to 1,024 characters."),
    get fields(): z.ZodOptional<z.ZodArray<typeof field>> {
      return optional(z.array(field), "The members of a `RECORD`.");
    },
    length: optional(
      integer(1, 2 ** 30 - 1),
      "The most characters of a `STRING`, or bytes of `BYTES`, that MySQL holds. Default: `max_length`, else 255.",
    ),
    max_length: optional(integer(1), "BigQuery's own limit for a `STRING` or `BYTES`. Default: none."),
    precision: optional(integer(1, 76), "The total digits of a `NUMERIC` or `BIGNUMERIC`."),
    scale: optional(integer(0, 38), "How many of those digits follow the point. Default: 0."),
    rounding_mode: optional(
      choice(["ROUND_HALF_AWAY_FROM_ZERO", "ROUND_HALF_EVEN"]),
      "How BigQuery rounds a `NUMERIC` or `BIGNUMERIC` that SQL writes.",
    ),
    range_element_type: optional(
      z.union([rangeElement, z.strictObject({ type: rangeElement })]),
      "What a `RANGE` spans.",
    ),
    default_value_expression: optional(text("SQL"), "BigQuery's default for the column."),
    collation: optional(text(), "BigQuery's collation for a `STRING`, such as `und:ci`."),
    policy_tags: optional(
      z.union([...policyTags.options, z.strictObject({ names: policyTags.optional() })]),
      "The policy tag that guards the column. BigQuery allows one.",
    ),
    pii: optional(flag, "Marks personal data. The policy pack then demands a policy tag."),
    references: optional(
      z.union([literalFalse, name]),
      "The dimension whose key the column holds. Default, in a fact: the one whose `key_field` has this column's name.",
    ),
    from: optional(
      oneOrMany(name),
      "The incoming column that fills this one. Default: `name`. For a reference, the one with the id, or a list. In Day and Time, the generator's column.",
    ),
    renamed_from: optional(oneOrMany(identifier), "Earlier names, newest first. `starform migrate` keeps the values."),
    backfill: optional(
      text("a value"),
      "What existing rows get when the column is added or becomes `REQUIRED`. A value, never SQL.",
    ),
  })
  .meta({ id: "field" });

const relation = z
  .strictObject({
    kind: name.describe("The Datastore kind. It need not be declared in this file."),
    lookup: satisfying(isValidLookup, 'a constant, "{a}" or "{a},{b}", in quotes')
      .meta({ type: ["string", "number"] })
      .describe("Gives the entity's key name. It may name an entity property that is not a column."),
  })
  .meta({ id: "relation" });

const partition = z
  .strictObject({
    field: optional(name, "A `TIMESTAMP`, `DATETIME` or `DATE` column; `INTEGER` with `range`. Default: `timestamp`."),
    by: optional(grain, "The span of one partition. Default: `day`."),
    range: optional(
      z
        .strictObject({
          start: integer().describe("The lowest value of the first partition."),
          end: integer().describe("The first value above the last partition."),
          interval: integer(1).describe("The width of a partition."),
        })
        .meta({ id: "range" }),
      "Partitions by an `INTEGER` column.",
    ),
    require_filter: optional(flag, "Whether BigQuery refuses a query with no filter on `field`. Default: false."),
    expire_days: optional(integer(1, 1_000_000), "BigQuery deletes a partition this many days old. Default: never."),
    moves_within: optional(
      integer(0, 1_000_000),
      "A promise that a row's `field` never changes by more days. A merge then reads only those partitions.",
    ),
  })
  .meta({ id: "partition" });

const readOptions = {
  encoding: optional(
    satisfying(isKnownEncoding, "an encoding, such as windows-1252"),
    "Default: what a byte-order mark shows, else UTF-8.",
  ),
  delimiter: optional(matching(/^(?:[^"\r\n]|\\t|tab)$/, "one character, or tab"), "Of CSV. Default: the header's."),
  date_order: optional(
    choice(["dmy", "mdy"]),
    "Settles dates such as 03/04/2024. Default: as the file shows, else refused.",
  ),
  decimal: optional(
    choice(["point", "comma"]),
    "Settles numbers such as 1,234. Default: as the file shows, else refused.",
  ),
};

const read = z
  .strictObject({
    file: optional(path, "A name or glob, within the folder given to `starform build`."),
    format: optional(choice(FORMATS, { jsonl: "ndjson" }), "Default: as the bytes show."),
    ...readOptions,
    nulls: optional(oneOrMany(text("text, in quotes")), "Text that means NULL, such as `N/A`."),
    ignore_unknown: optional(flag, "Skips the file's columns that the table does not have. Default: they are refused."),
    header: optional(flag, "False: the cells are `columns`, else the table's columns in order. Default: true."),
    columns: optional(oneOrMany(name), "The file's columns in order. One that the table has no use for is skipped."),
    dialect: optional(choice(DIALECTS), "How delimited text quotes, escapes and writes NULL. Default: `csv`."),
    sheet: optional(name, "Of a workbook. Needed if several sheets have rows."),
    epoch: optional(choice(EPOCHS), "What a number in a `TIMESTAMP` column counts. Default: it is refused."),
    time_zone: optional(timeZone, "Of timestamps that have no offset. Default: UTC."),
  })
  .meta({ id: "read" });

const source = z
  .strictObject({
    files: optional(path, "Files in Cloud Storage. `*` matches any text and `{dt}` is the run's date."),
    datastore: optional(flag, "For a model dimension: its entities in Datastore."),
    since: optional(flag, "A scheduled sync reads by the version field's index, and everything once a week."),
    topic: optional(
      matching(
        /^(?:projects\/[^/\s]+\/topics\/)?(?!goog)[A-Za-z][\w.~+%-]{2,254}$/,
        "a topic's name, or projects/P/topics/NAME",
      ),
      "A Pub/Sub topic. The table needs `history`.",
    ),
    sql: optional(sql, "A `SELECT`, or the path of a `.sql` file, that fills the table inside BigQuery."),
    query: optional(sql, "A BigQuery query that runs through Dataflow, for a `transform` or `avro`."),
    pipeline: optional(
      matching(/^(?:\.\/)?(?:[\w-]+\/)*[\w-]+\.py$/, "a .py file in or under the folder of schema.yaml"),
      "A Beam pipeline of your own.",
    ),
    schedule: optional(
      satisfying(looksLikeSchedule, 'a cron expression such as "0 3 * * *", or a preset such as "@daily"'),
      "In UTC. For a topic, when its rows are merged. Default: only on demand.",
    ),
    transform: optional(
      matching(/^[A-Za-z_]\w*(?:\.[A-Za-z_]\w*)*:[A-Za-z_]\w*$/, "module:function"),
      "A Python function that each row passes through. The module lies beside schema.yaml.",
    ),
    max_bad_rows: optional(integer(0), "A run that rejects more rows fails before the merge. Default: 0."),
    format: optional(choice(FORMATS, { jsonl: "ndjson" }), "Of `files`. Default: detected."),
    ...readOptions,
    aliases: optional(
      z.record(identifier, matching(/^[\w.:-]+\.\w+\.[^\s.`\\]+$/, "project.dataset.table")),
      "Tables for use as `{alias}` in `sql`, `query` or `pipeline`.",
    ),
    avro: optional(path, "Writes the result of `query` as Avro files under this path, instead of to the table."),
  })
  .meta({ id: "source" });

const generator = z
  .strictObject({
    type: optional(choice(["day", "time"]), "Default: inferred from a `name` or `key` of Day, Date or Time."),
    from: optional(date, "Day: the first day. Default: 2000-01-01."),
    to: optional(date, "Day: the last day. Default: 2049-12-31."),
    week_starts_on: optional(choice(WEEKDAYS), "Day: for `week_start` and `week_of_year`. Default: `monday`."),
    fiscal_year_start: optional(integer(1, 12), "Day: the month in which the fiscal year starts. Default: 1."),
    locale: optional(
      matching(/\S/, "a language tag, such as de or pt-BR"),
      "Day: the language of names. Default: `en`.",
    ),
    holidays: optional(
      matching(/\S/, "a country or region, such as GB or DE-BY"),
      "Day: adds the public holidays of that place.",
    ),
    retail: optional(choice(["4-5-4"]), "Day: adds the National Retail Federation's calendar."),
    grain: optional(choice(["minute", "second"]), "Time: what one row stands for. Default: `minute`."),
  })
  .meta({ id: "generator" });

const rowsFile = z
  .strictObject({
    file: path.describe("Relative to schema.yaml."),
    format: optional(choice(["csv", "ndjson", "json"], { jsonl: "ndjson" }), "Default: detected."),
    ...readOptions,
  })
  .meta({ id: "rows_file" });

const fields = z.union([z.array(field), path]);
const FIELDS =
  "The columns, or the path, relative to this file, of a BigQuery JSON schema or a YAML file with `fields`.";

const tableKeys = {
  description: optional(text(), "Up to 16,384 characters."),
  labels: optional(z.record(z.string(), text()), "BigQuery labels, in lower case."),
  version_field: optional(
    z.union([literalFalse, name]),
    "Decides which of two rows with one key is newer. Default: the `TIMESTAMP` column named `timestamp`.",
  ),
  history: optional(flag, "Keeps every version of each row. Needs a key and a version field. Default: false."),
  track: optional(
    oneOrMany(name),
    "With `history`: columns, or `all`. Neighbouring versions that agree on them show as one.",
  ),
  snapshot: optional(flag, "Each load is the whole table, so it deletes the keys that it lacks. Default: false."),
  delete_when: optional(
    z.record(z.string(), oneOrMany(text("a value"))),
    "An incoming column and its value or values, such as `{op: D}`. A row with one is a delete.",
  ),
  deleted_field: optional(name, "A `BOOLEAN` column. A deleted row stays, with `true` there."),
  read: optional(read, "How the table's files look. A flag of `starform load` wins over it."),
  source: optional(source, "Where a pipeline gets the rows. Default: no pipeline."),
  renamed_from: optional(
    oneOrMany(identifier),
    "Earlier table names, newest first. `starform migrate` keeps the rows.",
  ),
  dropped: optional(
    oneOrMany(matching(/^\w+(?:\.\w+)*$/, "a column, or a nested one as a.b")),
    "Columns that `starform migrate` may delete.",
  ),
};
const partitioning = z.union([off, grain, partition]);
const clustering = z.union([literalFalse, ...oneOrMany(name).options]);

const dimension = z
  .strictObject({
    name: name.describe("The Datastore kind."),
    key: identifier.describe("The table's name in BigQuery and MySQL."),
    model_based: optional(
      flag,
      "False makes it a generated dimension. Default: true, unless it has `generator` or `rows`.",
    ),
    schema: optional(fields, `${FIELDS} A model-based dimension without it is degenerate.`),
    key_field: optional(name, "The surrogate key. Without it the key is `id_fields`, else the first column."),
    id_fields: optional(oneOrMany(name), "The operational id, which names the Datastore entity. Default: `key_field`."),
    keys: optional(
      choice(["hash"]),
      "Starform makes `key_field` from `id_fields`. Default: the rows bring their keys.",
    ),
    missing: optional(
      choice(["reject", "unknown", "infer"]),
      "What a reference to an absent id gets: a bad row, the key -1, or a placeholder. Default: a bad row.",
    ),
    index_fields: optional(oneOrMany(name), "Columns to index, one by one, in MySQL and Datastore."),
    ancestor: optional(relation, "The entity's parent in Datastore."),
    relatives: optional(z.array(relation), "Entities that must exist before a row is stored."),
    generator: optional(generator, "The settings of a Day or Time dimension."),
    rows: optional(
      z.union([z.array(z.record(z.string(), z.unknown())), path, rowsFile]),
      "The rows of any other generated dimension: inline, or in a CSV, NDJSON or JSON file.",
    ),
    partition: optional(partitioning, "Default: none."),
    cluster: optional(clustering, "Up to four columns. Default: none."),
    ...tableKeys,
  })
  .meta({ id: "dimension" });

const fact = z
  .strictObject({
    name: identifier.describe("The table's name in BigQuery."),
    schema: fields.describe(FIELDS),
    unique_key: optional(
      oneOrMany(name),
      "The columns that identify a row. Default: none, and rows are only appended.",
    ),
    partition: optional(partitioning, "Default: by day on `timestamp`, if there is such a column."),
    cluster: optional(clustering, "Up to four columns. Default: the first four references other than Day and Time."),
    as_of: optional(
      z.union([literalFalse, name]),
      "The wide view shows each dimension with `history` as it was at this column's time. Default: as it is now.",
    ),
    foreign_keys: optional(
      flag,
      "Declares the references to BigQuery, and refuses any row that would break one. Default: false.",
    ),
    ...tableKeys,
  })
  .meta({ id: "fact" });

const input = fact
  .omit({ as_of: true, foreign_keys: true })
  .extend({
    partition: optional(partitioning, "Default: none."),
    cluster: optional(clustering, "Up to four columns. Default: none."),
  })
  .meta({ id: "input" });

const check = z
  .strictObject({
    name: name.describe("Names the check in reports."),
    sql: sql.describe("A query that must return no rows. `{car}` stands for the table `car`."),
    store: optional(choice(["bigquery", "mysql"]), "Where it runs. Default: `bigquery`."),
    table: optional(name, "The table whose pipeline runs it. Default: only `starform check` does."),
  })
  .meta({ id: "check" });

export const schemaFile = z.strictObject({
  time_zone: optional(timeZone, "Where a day starts, for Day and Time keys and for `as_of`. Default: UTC."),
  dimensions: optional(entries(dimension), "The dimensions."),
  facts: optional(entries(fact), "The facts."),
  inputs: optional(entries(input), "Raw tables for SQL to read, which have no place in the star."),
  checks: optional(entries(check), "Your own assertions about the data."),
  dropped: optional(oneOrMany(identifier), "Tables that `starform migrate` may delete."),
  aggregates: optional(z.unknown().meta({ title: "anything" }), "Accepted from eds files, and ignored with a warning."),
});

export type Definitions = {
  file: z.output<typeof schemaFile>;
  dimension: z.output<typeof dimension>;
  fact: z.output<typeof fact>;
  input: z.output<typeof input>;
  field: z.output<typeof field>;
  relation: z.output<typeof relation>;
  read: z.output<typeof read>;
  source: z.output<typeof source>;
  generator: z.output<typeof generator>;
  rowsFile: z.output<typeof rowsFile>;
  check: z.output<typeof check>;
};
