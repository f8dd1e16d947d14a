/** The cases of test/fixtures/value-cases.json, which a load and a SQL source must both pass. */
import { readFileSync } from "node:fs";
import type { Field, Value } from "../../model/types.ts";
import type { ConvertOptions } from "../../rows/values/index.ts";

export interface ValueCase {
  readonly field: Omit<Field, "name" | "mode"> & Partial<Pick<Field, "mode">>;
  readonly options?: ConvertOptions;
  readonly raw: unknown;
  readonly value?: Value;
  /** A part of the reason for which a load refuses it. */
  readonly refused?: string;
  /** A part of the reason for which a SQL source refuses it, where a load takes it or gives another reason. */
  readonly sqlRefused?: string;
}

const FILE = new URL("../fixtures/value-cases.json", import.meta.url);

export const VALUE_CASES = JSON.parse(readFileSync(FILE, "utf8")) as readonly ValueCase[];
