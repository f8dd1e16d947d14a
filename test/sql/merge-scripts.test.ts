/**
 * The fixtures show a reader each whole merge script, and show a review how a change alters them. To rewrite them:
 *
 *     STARFORM_TEST_REWRITE=1 npx mocha test/sql/merge-scripts.test.ts
 */
import assert from "node:assert/strict";
import { globSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { FOLDER, MERGE_SCRIPTS } from "./merge-scripts.ts";

const WIDTH = 120;
/** A long line is broken before a clause if it can be, else before a part of a condition, else after a comma. */
const BREAKS = [
  / (?=FROM |WHERE |GROUP BY |HAVING |UNION |(?:LEFT |CROSS |STRAIGHT_)JOIN |THEN BEGIN)/g,
  / (?=AND |OR |ON |WHEN |THEN |ELSE |OVER |ORDER BY )/g,
  /(?<=,) /g,
];

function wrapped(line: string, indent = `${/^ */.exec(line)![0]}    `): string[] {
  if (line.length <= WIDTH || line.startsWith("--")) return [line];
  const outsideQuotes = line.replace(/'(?:[^'\\]|\\.)*'/g, (literal) => "_".repeat(literal.length));
  const places = BREAKS.map((pattern) => [...outsideQuotes.matchAll(pattern)].map(({ index }) => index));
  const fitting = places.map((found) => found.findLast((index) => index > WIDTH / 3 && index <= WIDTH));
  const place = fitting.find((index) => index !== undefined);
  return place ? [line.slice(0, place), ...wrapped(indent + line.slice(place + 1), indent)] : [line];
}

/** Changes only white space: it wraps long lines, and puts an empty line after each statement. */
const laidOut = (sql: string): string =>
  sql
    .replaceAll(";\n", ";\n\n")
    .split("\n")
    .flatMap((line) => wrapped(line.trimEnd()))
    .join("\n");

describe("the merge scripts in test/fixtures/merge-scripts", () => {
  for (const [name, [about, sql]] of Object.entries(MERGE_SCRIPTS)) {
    it(`has ${name} as it is generated`, () => {
      const [path, text] = [join(FOLDER, name), `-- ${about}\n\n${laidOut(sql)}\n`];
      if (process.env.STARFORM_TEST_REWRITE) {
        mkdirSync(dirname(path), { recursive: true });
        writeFileSync(path, text);
      }
      assert.equal(
        readFileSync(path, "utf8"),
        text,
        "If the change is meant, run this test with STARFORM_TEST_REWRITE=1.",
      );
    });
  }

  it("has no script that is no longer generated", () => {
    assert.deepEqual(globSync("*/*.sql", { cwd: FOLDER }).sort(), Object.keys(MERGE_SCRIPTS).sort());
  });
});
