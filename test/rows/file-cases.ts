/** Whole files with their right results. */
import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import iconv from "iconv-lite";
import type { Field, ReadOptions, Row } from "../../model/types.ts";
import { type Sample, withoutNulls } from "./outcome.ts";

/** What is left out must not happen, except for the notice of absent columns. */
export interface FileCase extends Sample {
  readonly rows?: readonly Row[];
  readonly bad?: RegExp;
  readonly notice?: RegExp;
  readonly refusal?: RegExp;
}

const A = { code: "a", name: "x" };
const B = { code: "b", name: "y" };
const priced = (...prices: string[]): Row[] => prices.map((price) => ({ code: "a", price }));
const bare = (...columns: string[]): ReadOptions => ({ header: false, columns });
const text = (name: string, from?: string): Field => ({ name, type: "STRING", mode: "NULLABLE", from });

/** So many rows that what follows them is in a later piece of the file. */
const MANY = 700;
const LONG = "n".repeat(100);
const many = (line: string): string => `${line}\n`.repeat(MANY);
const manyRows = (row: Row): Row[] => Array.from({ length: MANY }, () => row);

// prettier-ignore
const NAMES: Record<string, FileCase> = {
  "camel, Pascal and spaced headers": { content: "Code,unitCount,SeenAt,Sold On\na,5,,\n", rows: [{ code: "a", unit_count: "5" }] },
  "acronyms and digits in headers": { content: "customerID,HTTPStatus,addressLine1,orderIDs\na,b,c,d\n", fields: ["customer_id", "http_status", "address_line_1", "order_ids"].map((name) => text(name)), rows: [{ customer_id: "a", http_status: "b", address_line_1: "c", order_ids: "d" }] },
  "a plain header beside a camel one": { content: "unitCount,unit count\n1,2\n", read: { ignoreUnknown: true }, rows: [{ unit_count: "2" }], notice: /Skipped.*"unitCount"/ },
  "two camel headers for one column": { content: "unitCount,UnitCount\n1,2\n", refusal: /"UnitCount": the header names it twice, first as "unitCount"/ },
  "camel keys in JSON": { content: '{"unitCount":1}\n{"unitCount":2,"unit_count":3}\n', read: { ignoreUnknown: true }, rows: [{ unit_count: "1" }, { unit_count: "3" }], notice: /Skipped.*"unitCount"/ },
  "from, with names that are swapped": { content: "a,b,Nr. (neu)\n1,2,3\n", fields: [text("a", "b"), text("b", "a"), text("c", "Nr. (neu)")], rows: [{ a: "2", b: "1", c: "3" }] },
  "from, twice of one column": { content: '{"Full Name":"x"}', fields: [text("a", "fullName"), text("b", "fullName")], rows: [{ a: "x", b: "x" }] },
  "a field with from, under its own name": { content: "a\n1\n", fields: [text("a", "b")], rows: [{ a: "1" }] },
  "a skipped column": { content: "code,prise\na,5\n", read: { ignoreUnknown: true }, rows: [{ code: "a" }], notice: /Skipped.*"prise"\.\nLeft NULL.*: name, note, price, unit_count/ },
  "a skipped key": { content: '{"code":"a"}\n{"name":"x","hue":1}\n', read: { ignoreUnknown: true }, rows: [{ code: "a" }, { name: "x" }], notice: /Skipped.*"hue"\.\nLeft NULL.*: note, price/ },
  "an unknown column": { content: "code,colour\na,red\n", refusal: /Line 1, column "colour": there is no such column.*ignore_unknown/ },
};

// prettier-ignore
const LINES: Record<string, FileCase> = {
  "joined files, each with a mark": { content: '\uFEFFcode,name\na,x\n\uFEFF"CODE","Name"\r\nb,y\n', rows: [A, B] },
  "joined files with another order": { content: "code,name\na,x\nname,code\ny,b\n", refusal: /Line 3 is a second header/ },
  "rows above the header": { content: "a,x,1\nb,y,2\ncode,name,price\nc,z,3\n", rows: [{ code: "c", name: "z", price: "3" }], bad: /^line 1: it looks like a row.*\nline 2/ },
  "a row of text above the header": { content: "b,y\ncode,name\na,x\n", rows: [A], bad: /^line 1: it looks like a row/ },
  "titles above the header": { content: "Items, 2024\nExported:,today\n\ncode,name\na,x\n", rows: [A], notice: /title above the header: lines 1 to 2/ },
  "captions that a spreadsheet has padded": { content: "Report date,2024-01-01,\nNorth,,\ncode,sold_on,price\na,,1\n", rows: priced("1"), notice: /lines 1 to 2/ },
  "a caption of two cells": { content: "Branch,North,\ncode,name,price\na,x,\n", rows: [A], notice: /title above the header: line 1/ },
  "padded footers": { content: "code,name\na,x\nPage 1 of 2,\nb,y\n\nGenerated on 2024-01-01,\n", rows: [A, B], bad: /^line 3: it is a footer.*\nline 6: it is a footer/ },
  "a footer beside an empty first column": { content: ",code,name\n,a,x\n,End of report,\n", rows: [A], bad: /^line 3: it is a footer/ },
  "a count of rows under one column": { content: "code\na\n(1 row)\n", rows: [{ code: "a" }], bad: /^line 3: it is a footer/ },
  "a footer in other words": { content: "code,name\na,x\nAlle Preise netto,\n", rows: [A, { code: "Alle Preise netto" }], notice: /Line 3 has only "Alle Preise netto"/ },
  "a last row like others with one cell": { content: "name,code\nx y,\nx,a\ny z,\n", rows: [{ name: "x y" }, A, { name: "y z" }] },
  "joined files, each with a title": { content: "In May,\ncode,name\na,x\nIn June,\ncode,name\nb,y\n", rows: [A, { code: "In June" }, B], notice: /Line 4 has only "In June"/ },
  "rows between two stray quotes": { content: 'code\tname\na\t"x\nb\t12"\n', rows: [{ code: "a", name: "x\nb\t12" }], notice: /Lines 2 to 3 each look like a row/ },
  "blank rows and the header's names, as query writes them": { content: 'code,name\n"code",name\n,""\n,\n"code","name"\n', rows: [{ code: "code", name: "name" }, { name: "" }] },
  "an unquoted comma before an empty cell": { content: "code,name,note\na,x,\nb,Smith,J,\n", rows: [A], bad: /^line 3: it has 4 cells, and the header has 3/ },
  "an unquoted comma in the first row": { content: "code,name,note\nb,Smith,J,\na,x,\n", rows: [A], bad: /^line 2: it has 4 cells/ },
  "an unquoted comma in the only row": { content: "code,name,note\nb,Smith, J,\n", bad: /^line 2: it has 4 cells/ },
  "a delimiter at the end of every row": { content: "code,name\na,x,\nb,y,\n", rows: [A, B] },
  "a delimiter at the end of every line": { content: "code,name,\na,x,\nb,y,,\n", rows: [A], bad: /^line 3: it has 4 cells/ },
  "no header, and a last delimiter": { content: "a|x, y|\nb||\n", read: bare("code", "name"), rows: [{ code: "a", name: "x, y" }, { code: "b" }] },
  "a short row among rows with a last delimiter": { content: `${many(`a|${LONG}|`)}b|\n`, read: bare("code", "name"), rows: manyRows({ code: "a", name: LONG }), bad: /^line 701: it has 2 cells, and the other rows have 3/ },
  "no header, and the table's columns": { content: "a;x\n", read: { header: false }, fields: [text("code"), text("name")], rows: [A] },
  "no header, and too few cells": { content: "a,x\n", read: { header: false }, bad: /2 cells, and 8 are expected.*columns/ },
  "no header, and a column to skip": { content: "a,1,x\n", read: bare("code", "junk", "name"), rows: [A], notice: /Skipped.*"junk"/ },
  "no header, and two delimiters that fit": { content: "a;1,5\n", read: bare("code", "price"), refusal: /Two delimiters.*`delimiter: ","` or `delimiter: ";"`/ },
  "a header that is said not to be there": { content: "code,name\na,x\n", read: bare("code", "name"), rows: [A], bad: /^line 1: it names the columns/ },
  "columns in place of a header's names": { content: "Kürzel,Bezeichnung\na,x\n", read: { columns: ["code", "name"] }, rows: [A], notice: /Line 1 is taken for the header/ },
  "columns, and a header that is not there": { content: "a,1\nb,2\n", read: { columns: ["code", "price"] }, refusal: /Line 1 should be the header.*header: false/ },
  "no header, with no word of it": { content: "a,x\n", refusal: /No header was found.*header: false/ },
  "a quote that is never closed": { content: `code,name\na,x\nb,"y\n${many(LONG)}`, rows: [A], bad: /^line 3: a quote is never closed/ },
  "an empty file": { content: "", notice: /It has no rows/ },
};

// prettier-ignore
const TOTALS: Record<string, FileCase> = {
  "a row of totals": { content: "code,name,price\na,,3\na,,4\nTotal,,7\n", rows: priced("3", "4"), bad: /^line 4: it holds the totals/ },
  "totals with decimal commas and a mean": { content: "code;price;unit_count\na;1.000,5;2\na;2,25;4\nSumme:;1.002,75;3\n\n", rows: [{ code: "a", price: "1000.5", unit_count: "2" }, { code: "a", price: "2.25", unit_count: "4" }], bad: /^line 4: it holds the totals/, notice: /decimal commas/ },
  "subtotals": { content: "code,price\na,1\na,2\nSubtotal,3\na,4\nSubtotal,4\nGrand Total,7\n", rows: priced("1", "2", "4"), bad: /^line 4: .*\nline 6: .*\nline 7: it holds the totals/ },
  "subtotals that name their group": { content: "code,price\na,1\nNorth Total,1\na,2\na,-4.5\nSumme Süd,-2.5\n** Total général **,-1.5\n", rows: priced("1", "2", "-4.5"), bad: /^line 3: .*\nline 6: .*\nline 7: it holds the totals/ },
  "totals after many rows": { content: `code,name,price\n${many(`a,${LONG},0.1`)},TOTAL,70.00\n`, rows: manyRows({ code: "a", name: LONG, price: "0.1" }), bad: /^line 702: it holds the totals/ },
  "totals before many rows": { content: `code,name,price\nTotal,,70\n${many(`a,${LONG},0.1`)}`, rows: manyRows({ code: "a", name: LONG, price: "0.1" }), bad: /^line 2: it holds the totals/ },
  "joined files, each with totals": { content: "code,price\na,1\na,2\nTotal,3\ncode,price\na,4\na,5\nTotal,9\n", rows: priced("1", "2", "4", "5"), bad: /^line 4: .*\nline 8: it holds the totals/ },
  "totals above a footer": { content: "code,price\na,3\na,4\nTotal,7\nSource: ERP,\n", rows: priced("3", "4"), bad: /^line 4: it holds the totals.*\nline 5: it is a footer/ },
  "totals named in a later cell": { content: "code,name,note,price\na,,,3\na,,,4\n,,Total amount,7\n", rows: priced("3", "4"), bad: /^line 4: it holds the totals/ },
  "totals with no name": { content: "code,price\na,3\na,4\na,5\n,12\n", rows: priced("3", "4", "5"), bad: /^line 5: it holds the totals/ },
  "what may be totals with no name": { content: "code,price\na,1\na,1\n,2\n", rows: [...priced("1", "1"), { price: "2" }], notice: /Line 4 has only sums/ },
  "a subtotal that does not add up": { content: "code,price\na,1\nSubtotal,9\na,2\n", rows: [...priced("1"), { code: "Subtotal", price: "9" }, ...priced("2")], notice: /Line 3 is named "Subtotal"/ },
  "a customer called Total": { content: "code,price\na,3\nTotal,9\n", rows: [...priced("3"), { code: "Total", price: "9" }], notice: /Line 3 is named "Total"/ },
  "a customer called Total, with the id 3": { content: "unit_count,name\n1,x\n2,y\n3,Total\n", rows: ["x", "y", "Total"].map((name, at) => ({ name, unit_count: String(at + 1) })), notice: /Line 4 is named "Total"/ },
  "a customer called Total, among zeros": { content: "code,price\na,0\na,0\nTotal,0\n", rows: [...priced("0", "0"), { code: "Total", price: "0" }], notice: /Line 4 is named "Total"/ },
  "a film called Total Recall": { content: "code,price\na,1\na,1\nTotal Recall,2\n", rows: [...priced("1", "1"), { code: "Total Recall", price: "2" }], notice: /Line 4 is named "Total Recall"/ },
  "a customer called Total, with many rows": { content: "code,price\na,1\na,1\na,1\nTotal,3\nTotal,8\nTotal,5\n", rows: [...priced("1", "1", "1"), ...["3", "8", "5"].map((price) => ({ code: "Total", price }))], notice: /Line 5 is named "Total"/ },
};

// prettier-ignore
const GUESSES: Record<string, FileCase> = {
  "points that may group thousands": { content: "code;price\na;1.250\na;3.400\n", refusal: /"1.250" on line 2 is ambiguous.*`decimal: point` or `decimal: comma`/ },
  "the same beside European dates": { content: "price\tsold_on\n1.250\t31.12.2024\n", refusal: /"1.250" on line 2 is ambiguous/ },
  "the same between tabs": { content: "code\tprice\na\t1.250\n", rows: priced("1.25"), notice: /read with a decimal point.*decimal: comma/ },
  "the same between commas": { content: "code,price\na,1.250\n", rows: priced("1.25") },
  "a decimal comma on the last line": { content: gzipSync(`name;price\n${many(`${LONG};1.250`)};1,5\n`), rows: [...manyRows({ name: LONG, price: "1250" }), { price: "1.5" }], notice: /decimal commas, as "1,5" on line 702/ },
  "a decimal point on the last line": { content: `name;price\n${many(`${LONG};1.250`)};1.5\n`, rows: [...manyRows({ name: LONG, price: "1.25" }), { price: "1.5" }] },
  "a first doubt after many rows": { content: `name;price\n${many(`${LONG};7`)};1.250\n${many(`${LONG};8`)};1.234.567\n`, rows: [...manyRows({ name: LONG, price: "7" }), { price: "1250" }, ...manyRows({ name: LONG, price: "8" }), { price: "1234567" }], notice: /decimal commas/ },
  "rejects that have left their evidence behind": { content: '{"_starform_rejected":{},"code":"a","price":"1.250"}', rows: priced("1.25"), notice: /read with a decimal point/ },
  "both marks": { content: "code;price\na;1.5\na;2,5\n", rows: priced("1.5"), bad: /^line 3.*decimal comma/ },
  "both marks, and a number that could have either": { content: "code|price\na|1.5\na|1.250\na|2,5\n", refusal: /"1.250" on line 3 is ambiguous/ },
  "commas that are shown to group": { content: 'code,price\na,"1,250"\na,"1,234.50"\n', rows: priced("1250", "1234.5"), notice: /commas group thousands/ },
  "Indian groups": { content: 'code,price\na,"1,250"\na,"-12,34,567.50"\na,"1,23,45"\n', rows: priced("1250", "-1234567.5"), bad: /^line 4.*not a number/, notice: /commas group thousands/ },
  "French and Swiss groups": { content: "code;price\na;1\u202f234,5\na;\u22121'250\na;1,250\n", rows: priced("1234.5", "-1250", "1.25"), notice: /decimal commas/ },
  "decimal commas in JSON": { content: `${many(`{"name":"${LONG}","price":"1.250"}`)}{"price":"1,5"}\n{"price":1.250}`, rows: [...manyRows({ name: LONG, price: "1250" }), { price: "1.5" }, { price: "1.25" }], notice: /decimal commas/ },
  "a date that shows the order": { content: `name,sold_on\n${many(`${LONG},03/04/2024`)},04/13/2024\n`, rows: [...manyRows({ name: LONG, sold_on: "2024-03-04" }), { sold_on: "2024-04-13" }], notice: /month first, as "04\/13\/2024" on line 702/ },
  "dates in both orders": { content: "sold_on\n13/04/2024\n04/13/2024\n03/04/2024\n", rows: [{ sold_on: "2024-04-13" }, { sold_on: "2024-04-13" }], bad: /^line 4.*date_order: dmy/ },
  "every cell quoted": { content: '"code","name"\n"a",""\n', rows: [{ code: "a" }] },
  "every cell of one row quoted": { content: 'code,name\n"Smith, J",""\n', rows: [{ code: "Smith, J", name: "" }] },
  "a bare cell on the last line": { content: `"code","name"\n${many(`"${LONG}",""`)}b,\n`, rows: [...manyRows({ code: LONG, name: "" }), { code: "b" }] },
  "a database's NULL in text": { content: "code\tname\na\t\\N\n", rows: [{ code: "a", name: "\\N" }], notice: /Line 2 has \\N.*dialect: mysql/ },
  "the word NULL in text": { content: "code,name\na,NULL\n", rows: [{ code: "a", name: "NULL" }], notice: /Line 2 has NULL.*`nulls: \["?NULL"?\]`/ },
  "the word NULL, declared": { content: "code,name\na,NULL\n", read: { nulls: ["NULL"] }, rows: [{ code: "a" }] },
};

// prettier-ignore
const TIMES: Record<string, FileCase> = {
  "an epoch with no unit": { content: "seen_at\n1700000000\n", bad: /`epoch: seconds` or `epoch: millis`/ },
  "seconds": { content: "seen_at\n1700000000.25\n-1.5\n1700000000123\n2024-01-01\n", read: { epoch: "seconds" }, rows: ["2023-11-14T22:13:20.250000Z", "1969-12-31T23:59:58.500000Z", "2024-01-01T00:00:00Z"].map((seen_at) => ({ seen_at })), bad: /^line 4.*outside the years/ },
  "microseconds in JSON, whatever the zone": { content: '{"seen_at":9007199254740993}', read: { epoch: "micros", timeZone: "Asia/Tokyo" }, rows: [{ seen_at: "2255-06-05T23:47:34.740993Z" }] },
  "local times": { content: "seen_at\n2024-07-01 12:00:00.5\n2024-01-01\n2024-10-27T02:30:00+02:00\n2024-10-27 03:00:00\n2024-03-31 02:30:00\n2024-10-27 02:30:00\n", read: { timeZone: "Europe/Berlin" }, rows: ["2024-07-01T10:00:00.500000Z", "2023-12-31T23:00:00Z", "2024-10-27T00:30:00Z", "2024-10-27T02:00:00Z"].map((seen_at) => ({ seen_at })), bad: /^line 6.*never came in Europe\/Berlin.*\nline 7.*came twice/ },
  "a day that a zone skipped": { content: "seen_at\n2011-12-30 12:00\n2011-12-31 00:00\n", read: { timeZone: "Pacific/Apia" }, rows: [{ seen_at: "2011-12-30T10:00:00Z" }], bad: /^line 2.*never came/ },
};

// prettier-ignore
const DIALECTS: Record<string, FileCase> = {
  "PostgreSQL's text": { content: "code\tname\tnote\na\tone\\ttwo\\n\\303\\xa9\\\\N\t\\N\nb\t\t\"\n\\.\n", read: { dialect: "postgres" }, rows: [{ code: "a", name: "one\ttwo\né\\N" }, { code: "b", name: "", note: '"' }] },
  "PostgreSQL's CSV": { content: '"a",""\n"\\N",\n', read: { dialect: "postgres", ...bare("code", "name") }, rows: [{ code: "a", name: "" }, { code: "\\N" }], notice: /Line 2 has \\N.*nulls/ },
  "the word NULL, as MySQL's client prints it": { content: "code\tname\na\tNULL\n", read: { dialect: "mysql" }, rows: [{ code: "a", name: "NULL" }], notice: /Line 2 has NULL.*nulls/ },
  "MySQL's text, cut short": { content: "a\tx\\", read: { dialect: "mysql", ...bare("code", "name") }, bad: /cut short/ },
  "Spark's quotes": { content: 'code,name,note\na,"say \\"hi\\", C:\\\\",C:\\\\\n', read: { dialect: "spark" }, rows: [{ code: "a", name: 'say "hi", C:\\', note: "C:\\\\" }] },
  "Spark's quotes, with no word of them": { content: 'code,name\na,"say \\"hi\\""\n', bad: /dialect: spark/ },
  "Cloud SQL's NULL, with no word of it": { content: '"a","N,"x"\n', read: { delimiter: ",", ...bare("code", "name", "note") }, bad: /dialect: cloud-sql/ },
  "quotes in TSV": { content: 'code\tname\na\t"Big" box\nb\t"Small\n', read: { dialect: "tsv" }, rows: [{ code: "a", name: '"Big" box' }, { code: "b", name: '"Small' }] },
  "rejects, under the table's options": { content: '{"_starform_rejected":{"line":1},"code":"a"}\n', read: { format: "csv", header: false }, rows: [{ code: "a" }] },
};

// prettier-ignore
const JSON_FILES: Record<string, FileCase> = {
  "NDJSON with every digit": { content: '{"unit_count":9007199254740993,"name":1.50,"extra":"text"}\r\n\r\n{"extra":{"a":[1]}}', rows: [{ name: "1.50", unit_count: "9007199254740993", extra: '"text"' }, { extra: '{"a":[1]}' }] },
  "an array with a brace in a string": { content: '[\n{"name":"a \\"}\\" \\\\"},\n{"unit_count":"x"}\n]\n', rows: [{ name: 'a "}" \\' }], bad: /^line 3, column "unit_count"/ },
  "indented objects": { content: '{\n  "unit_count": 1\n}\n{\n  "unit_count": 1.5\n}\n', rows: [{ unit_count: "1" }], bad: /^line 4.*whole number/ },
  "faults in NDJSON": { content: '# by hand\n{"code":1,"code":2}\n[1]\n{"code":3\n{"price":NaN}\n{"hue":1}\n{"name":"\\ud800"}\n', bad: /^(?:line \d.*\n){6}line 7.*surrogate/ },
  "an array cut short": { content: '[{"code":"a"}', refusal: /ends inside the array/ },
  "an array of numbers": { content: "[1, 2]", refusal: /Line 1 has "1" where a row should start/ },
};

const encoded = (encoding: string, name: string): FileCase => ({
  content: iconv.encode(`code,name\na,${name}\n`, encoding),
  read: { encoding },
  rows: [{ code: "a", name }],
});

const ENCODINGS: Record<string, FileCase> = {
  Shift_JIS: encoded("shift_jis", "髙橋①～－"),
  "EUC-JP": encoded("euc-jp", "東京①－髙"),
  GB2312: encoded("gb2312", "朱镕基€"),
  Big5: encoded("big5", "臺北‧￥€"),
  "EUC-KR": encoded("euc-kr", "똠방각하"),
  "Windows-874": encoded("windows-874", "ไทย"),
  "UTF-16 with no mark": { ...encoded("utf-16be", "Zoë😀"), read: {} },
  "Windows-1252, with no word of it": { ...encoded("win1252", "Tromsø €"), read: {}, notice: /read as Windows-1252/ },
  "Cyrillic, with no word of it": { content: encoded("win1251", "Москва").content, refusal: /Line 2 .*encoding/ },
};

const OUTFILE = JSON.parse(readFileSync(new URL("../fixtures/mysql-outfile.json", import.meta.url), "utf8")) as {
  columns: string[];
  rows: [string, string | null, string | null, string | null, string | null][];
  files: { dialect: "mysql" | "cloud-sql"; clause: string; text: string }[];
};

const FROM_MYSQL = OUTFILE.files.map(({ dialect, clause, text }): [string, FileCase] => [
  `MySQL's INTO OUTFILE ${clause}`,
  {
    content: text,
    read: { dialect, ...bare(...OUTFILE.columns) },
    rows: OUTFILE.rows.map(([code, name, price, at, note]) =>
      withoutNulls({ code, name, note, price: price && "1.25", seen_at: at && `${at.replace(" ", "T")}Z` }),
    ),
  },
]);

export const FILE_CASES: Readonly<Record<string, FileCase>> = {
  ...NAMES,
  ...LINES,
  ...TOTALS,
  ...GUESSES,
  ...TIMES,
  ...DIALECTS,
  ...JSON_FILES,
  ...ENCODINGS,
  ...Object.fromEntries(FROM_MYSQL),
};
