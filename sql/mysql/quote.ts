export const identifier = (name: string): string => `\`${name.replaceAll("`", "``")}\``;

const ESCAPES: Readonly<Record<string, string>> = { "\\": "\\\\", "'": "''", "\0": "\\0", "\n": "\\n", "\r": "\\r" };

/** This relies on backslash escapes, which the client turns on for every connection. */
export const stringLiteral = (text: string): string =>
  `'${text.replace(/[\\'\0\n\r]/g, (found) => ESCAPES[found] ?? found)}'`;

export const columnList = (columns: readonly { readonly name: string }[]): string =>
  columns.map(({ name }) => identifier(name)).join(", ");
