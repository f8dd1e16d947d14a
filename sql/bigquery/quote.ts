/** A table, view or routine. Without `project`, it is in the project that runs the query. */
export interface TableRef {
  readonly project?: string;
  readonly dataset: string;
  readonly table: string;
}

function escape(text: string): string {
  // eslint-disable-next-line no-control-regex -- GoogleSQL allows no raw control character between quotes
  return text.replace(/[\\'`\u0000-\u001f\u007f]/g, (character) =>
    character >= " " && character !== "\u007f"
      ? `\\${character}`
      : `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

export const identifier = (name: string): string => `\`${escape(name)}\``;

export const stringLiteral = (text: string): string => `'${escape(text)}'`;

export function tablePath({ project, dataset, table }: TableRef): string {
  return [...(project ? [project] : []), dataset, table].map(identifier).join(".");
}

/**
 * Quotes a table's path for a statement that has these columns in scope. If the path starts with a column's name, such
 * as a product's `dimensions`, BigQuery takes it for that column, unless the path is quoted as a whole.
 */
export function pathBeside(columns: readonly { readonly name: string }[], ref: TableRef): string {
  const { project, dataset, table } = ref;
  const first = (project || dataset).toLowerCase();
  if (!columns.some(({ name }) => name.toLowerCase() === first)) return tablePath(ref);
  return identifier([...(project ? [project] : []), dataset, table].join("."));
}

export const columnList = (columns: readonly { readonly name: string }[]): string =>
  columns.map(({ name }) => identifier(name)).join(", ");

/** A user's column cannot start with `_starform`, so it never hides this alias. */
export const ROW = "_starform_row";

export const columnsOf = (columns: readonly { readonly name: string }[], alias = ROW): string[] =>
  columns.map(({ name }) => `${alias}.${identifier(name)}`);

export const select = (columns: readonly string[]): string => `SELECT\n  ${columns.join(",\n  ")}`;

/**
 * Gives an expression whose text is equal for equal values of these columns, whatever their types and collations, NULLs
 * too.
 */
export const fingerprint = (columns: readonly { readonly name: string }[], alias: string): string =>
  columns.length === 0
    ? "''"
    : `TO_JSON_STRING(STRUCT(${columns.map(({ name }) => `${alias}.${identifier(name)} AS ${identifier(name)}`).join(", ")}))`;
