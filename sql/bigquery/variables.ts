export type Assignment = readonly [variable: string, value: string];

/**
 * Sets all the variables in one statement, because each statement is billed. `from` is the rest of a query of one row.
 */
export function setVariables(assignments: readonly Assignment[], from = ""): string {
  const variables = assignments.map(([variable]) => variable).join(", ");
  const values = assignments.map(([, value]) => value).join(",\n  ");
  if (assignments.length === 1) return `SET ${variables} = (SELECT ${values}${from})`;
  return `SET (${variables}) = (SELECT AS STRUCT ${values}${from})`;
}
