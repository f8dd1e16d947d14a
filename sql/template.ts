import { InputError } from "../model/errors.ts";
import { BRACES, PLACEHOLDER_NAME } from "../model/placeholders.ts";
import { withoutEnding } from "../model/sql-text.ts";
import { didYouMean, listOf } from "../model/suggest.ts";

const WHOLE_NAME = new RegExp(`^${PLACEHOLDER_NAME}$`, "u");

export const isTemplateName = (name: string): boolean => WHOLE_NAME.test(name);

/** Replaces each `{name}` with its value, in one pass. A value is neither quoted nor searched for more names. */
export function renderTemplate(sql: string, values: Readonly<Record<string, string>>): string {
  return sql.replace(BRACES, (_, escaped: string | undefined, name: string, offset: number) => {
    if (escaped !== undefined) return escaped;
    if (Object.hasOwn(values, name)) return values[name] as string;
    throw new InputError(describeUndefined(sql, offset, name, Object.keys(values)));
  });
}

export const describeUndefined = (sql: string, offset: number, name: string, known: readonly string[]): string =>
  `Line ${sql.slice(0, offset).split("\n").length} of the SQL uses {${name}}, which is not defined. ` +
  `${didYouMean(name, known)}Defined: ${listOf(known) || "nothing"}. For the braces themselves, write {{${name}}}.`;

/** Puts a user's query in brackets. The line break keeps the closing bracket out of any comment that ends the query. */
export const subquery = (sql: string): string => `(${withoutEnding(sql)}\n)`;
