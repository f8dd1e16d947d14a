/** What a Parquet column's stored numbers or bytes mean. */
import type { SchemaElement } from "hyparquet";
import { parseFloat16 } from "hyparquet/src/convert.js";
import {
  dateText,
  decimal,
  type FromBytes,
  intervalText,
  momentText,
  type FractionDigits,
  rawBytes,
  signedBytes,
  timeText,
  utf8Text,
  uuidText,
  type Whole,
} from "../logical-values.ts";
import { decimalType, type DeclaredType, type TaggedType } from "../typed-file.ts";

export interface Meaning extends Omit<DeclaredType, "mode"> {
  /** Default: the number itself. */
  readonly fromWhole?: (value: Whole) => unknown;
  readonly fromBytes?: FromBytes;
  /** Dates and times have none, and so stay text for every caller. */
  readonly tagged?: TaggedType;
}

const PLACES = { MILLIS: 3, MICROS: 6, NANOS: 9 } as const;
const JULIAN_DAY_OF_1970 = 2_440_588;

/** Old writers give only a converted type, and new ones a logical type too. */
export function meaningOf(element: SchemaElement): Meaning {
  const { logical_type: logical, converted_type: converted, type } = element;
  if (logical?.type === "DECIMAL") return decimalMeaning(logical.precision, logical.scale);
  if (logical?.type === "TIMESTAMP") return timestampMeaning(PLACES[logical.unit], logical.isAdjustedToUTC);
  if (logical?.type === "TIME") return timeMeaning(PLACES[logical.unit]);
  if (logical?.type === "INTEGER" ? !logical.isSigned : converted?.startsWith("UINT_")) {
    return type === "INT32"
      ? { type: "INTEGER", fromWhole: (value) => Number(value) >>> 0 }
      : { ...decimalType(20, 0), fromWhole: (value) => (value < 0 ? BigInt.asUintN(64, BigInt(value)) : value) };
  }
  switch (converted ?? logical?.type) {
    case "DECIMAL":
      return decimalMeaning(element.precision ?? 38, element.scale ?? 0);
    case "TIMESTAMP_MILLIS":
      return timestampMeaning(3, true);
    case "TIMESTAMP_MICROS":
      return timestampMeaning(6, true);
    case "TIME_MILLIS":
      return timeMeaning(3);
    case "TIME_MICROS":
      return timeMeaning(6);
    case "DATE":
      return { type: "DATE", fromWhole: (days) => dateText(Number(days)) };
    case "UTF8":
    case "STRING":
    case "ENUM":
      return { type: "STRING", fromBytes: utf8Text };
    case "JSON":
      return { type: "JSON", fromBytes: utf8Text };
    case "UUID":
      return { type: "STRING", fromBytes: uuidText };
    case "INTERVAL":
      return { type: "INTERVAL", fromBytes: intervalText };
    case "FLOAT16":
      return {
        type: "FLOAT",
        tagged: "float",
        fromBytes: (bytes, start, end) => parseFloat16(bytes.subarray(start, end)),
      };
    default:
      return physicalMeaning(type);
  }
}

function physicalMeaning(type: SchemaElement["type"]): Meaning {
  if (type === "INT96") return { type: "TIMESTAMP", fromBytes: int96Text };
  if (type === "INT32" || type === "INT64") return { type: "INTEGER" };
  if (type === "FLOAT" || type === "DOUBLE") return { type: "FLOAT", tagged: "float" };
  return type === "BOOLEAN" ? { type } : { type: "BYTES", fromBytes: rawBytes };
}

function decimalMeaning(precision: number, scale: number): Meaning {
  if (!(scale >= 0 && scale <= 1000)) throw new Error("a decimal has an impossible scale");
  return {
    ...decimalType(precision, scale),
    tagged: "decimal",
    fromWhole: (value) => decimal(value, scale),
    fromBytes: (bytes, start, end) => decimal(signedBytes(bytes, start, end), scale),
  };
}

function timestampMeaning(places: FractionDigits, isUtc: boolean): Meaning {
  return isUtc
    ? { type: "TIMESTAMP", fromWhole: (count) => momentText(count, places, "Z") }
    : { type: "DATETIME", fromWhole: (count) => momentText(count, places) };
}

const timeMeaning = (places: FractionDigits): Meaning => ({
  type: "TIME",
  fromWhole: (count) => timeText(count, places),
});

/** Nanoseconds of the day, then the Julian day. It names no zone: Spark means UTC, and Impala local time. */
const int96Text: FromBytes = (bytes, start) => {
  const days = BigInt(bytes.readInt32LE(start + 8) - JULIAN_DAY_OF_1970);
  return momentText(days * 86_400_000_000_000n + bytes.readBigInt64LE(start), 9);
};
