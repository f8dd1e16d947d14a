/** Starform's own limits, far above real use. They keep the refusal of a runaway file quick, in a small heap. */
export const LIMITS = {
  /** Bytes of schema.yaml, and of each file that it names. */
  fileBytes: 16 * 1024 * 1024,
  /** The punctuation marks `, : - ? [ {` in one YAML or JSON file. They bound what the parser allocates. */
  marks: 1_000_000,
  nesting: 64,
  /** Values in a file once its aliases are expanded. */
  expandedValues: 2_000_000,
  /** Columns of all tables together, nested ones included. */
  columns: 300_000,
  days: 400_000,
  /** Rows of one `rows:` dimension. */
  rows: 100_000,
  /** Values of all `rows:` dimensions together. */
  rowValues: 2_000_000,
  /** Problems reported before validation stops. */
  problems: 500,
} as const;
