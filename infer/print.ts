/** schema.yaml as a person would write it: a line for each column, and comments. YAML libraries write neither. */

export interface Line {
  readonly key: string;
  /** A line with none is left out. */
  readonly value: unknown;
  readonly note?: string;
  /** It is written as a comment, for the user to switch on. */
  readonly isOffer?: boolean;
}

export interface Item {
  readonly value: Readonly<Record<string, unknown>>;
  readonly note?: string;
}

export interface PrintedEntry {
  readonly comments: readonly string[];
  readonly lines: readonly Line[];
  readonly columns: readonly Item[];
}

const HEAD = [
  "# yaml-language-server: $schema=./node_modules/starform/schema.json",
  "# Inferred from exports. Check each guess: node_modules/starform/docs/infer.md says how to correct one.",
];

export function printSchema(lists: Readonly<Record<string, readonly PrintedEntry[]>>): string {
  const sections = Object.entries(lists)
    .filter(([, entries]) => entries.length > 0)
    .map(([list, entries]) => `${list}:\n${entries.map(printEntry).join("\n\n")}`);
  return `${[HEAD.join("\n"), ...sections].join("\n\n")}\n`;
}

function printEntry({ comments, lines, columns }: PrintedEntry): string {
  const written = lines
    .filter(({ value }) => value !== undefined)
    .map(({ key, value, note, isOffer }, index) => {
      return noted(`  ${index === 0 ? "-" : " "} ${isOffer ? "# " : ""}${key}: ${flow(value)}`, note);
    });
  return [
    ...comments.map((comment) => `  # ${oneLine(comment)}`),
    ...written,
    ...(columns.length > 0 ? ["    schema:"] : []),
    ...columns.flatMap(({ value, note }) => printColumn(value, note, "      ")),
  ].join("\n");
}

function printColumn({ fields, ...keys }: Item["value"], note: string | undefined, indent: string): string[] {
  if (!Array.isArray(fields)) return [noted(`${indent}- ${flow(keys)}`, note)];
  return [
    ...pairsOf(keys).map((pair, index) => `${indent}${index === 0 ? "-" : " "} ${pair}`),
    `${indent}  fields:`,
    ...fields.flatMap((member: Item["value"]) => printColumn(member, undefined, `${indent}    `)),
  ];
}

const pairsOf = (object: object): string[] =>
  Object.entries(object).flatMap(([key, value]) => (value === undefined ? [] : [`${key}: ${flow(value)}`]));

function flow(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(flow).join(", ")}]`;
  if (typeof value === "object" && value !== null) return `{ ${pairsOf(value).join(", ")} }`;
  if (typeof value !== "string") return String(value);
  const isPlain =
    /^(?:[A-Za-z_][\w./-]*|\d{4}-\d\d-\d\d)$/.test(value) && !/^(?:null|true|false|yes|no|on|off)$/i.test(value);
  return isPlain ? value : oneLine(JSON.stringify(value));
}

const noted = (line: string, note: string | undefined): string => (note ? `${line} # ${oneLine(note)}` : line);

/** A file's name or value must not end a comment, nor bring a character that YAML refuses. */
const oneLine = (text: string): string =>
  text.replace(
    /[\p{Cc}\p{Cs}\u2028\u2029\ufeff\ufffe\uffff]/gu,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
