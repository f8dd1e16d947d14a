/** The numbers and bytes in which Parquet and Avro keep decimals and times, as values that lose no digit. */
import { isUtf8 } from "node:buffer";
import { ExactNumber } from "../values/json-value.ts";
import { wholeText } from "../values/numbers.ts";

/** A bigint only where a number would round it. */
export type Whole = number | bigint;

/** How many decimal places of a second a count has: milliseconds, microseconds or nanoseconds. */
export type FractionDigits = 3 | 6 | 9;

/** Reads the bytes from `start` to `end`, without the cost of a view of them. */
export type FromBytes = (bytes: Buffer, start: number, end: number) => unknown;

const PER_SECOND = { 3: 1e3, 6: 1e6, 9: 1e9 };
const SECONDS_PER_DAY = 86_400;
const MOST_DAYS_OF_A_DATE = 100_000_000;
const MOST_REMEMBERED = 50_000;
const TWO_DIGITS = Array.from({ length: 60 }, (_, number) => String(number).padStart(2, "0"));

export const rawBytes: FromBytes = (bytes, start, end) => bytes.subarray(start, end);

/** What is not UTF-8 stays bytes, which a text column refuses. */
export const utf8Text: FromBytes = (bytes, start, end) => {
  const text = bytes.toString("utf8", start, end);
  return text.includes("\uFFFD") && !isUtf8(bytes.subarray(start, end)) ? bytes.subarray(start, end) : text;
};

export const uuidText: FromBytes = (bytes, start, end) =>
  bytes.toString("hex", start, end).replace(/^(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-");

/** Months, days and milliseconds, in ISO 8601. */
export const intervalText: FromBytes = (bytes, start) =>
  `P${bytes.readUInt32LE(start)}M${bytes.readUInt32LE(start + 4)}DT${decimal(bytes.readUInt32LE(start + 8), 3).text}S`;

export function decimal(unscaled: Whole, scale: number): ExactNumber {
  if (scale === 0) return new ExactNumber(wholeText(unscaled));
  const isNegative = unscaled < 0;
  const digits = wholeText(isNegative ? -unscaled : unscaled);
  const point = digits.length - scale;
  const text = point > 0 ? `${digits.slice(0, point)}.${digits.slice(point)}` : `0.${digits.padStart(scale, "0")}`;
  return new ExactNumber(isNegative ? `-${text}` : text);
}

/** Big-endian two's complement. */
export function signedBytes(bytes: Buffer, start: number, end: number): Whole {
  if (start === end) return 0;
  let value = bytes.readInt8(start);
  for (let at = start + 1; at < end && Math.abs(value) < 2 ** 53; at++) value = value * 256 + (bytes[at] ?? 0);
  if (Math.abs(value) < 2 ** 52) return value;
  return BigInt.asIntN(8 * (end - start), BigInt(`0x${bytes.toString("hex", start, end)}`));
}

const dates = new Map<number, string>();

/** From days since 1970. A day outside the years 1 to 9999 gets a text that no column of time takes. */
export function dateText(days: number): string {
  let text = dates.get(days);
  if (text !== undefined) return text;
  if (!(Math.abs(days) <= MOST_DAYS_OF_A_DATE)) return days < 0 ? "-infinity" : "infinity";
  text = new Date(days * SECONDS_PER_DAY * 1000).toISOString().slice(0, -"T00:00:00.000Z".length);
  if (dates.size < MOST_REMEMBERED) dates.set(days, text);
  return text;
}

/** From a count since midnight. Nanoseconds are kept, so that a column refuses them and nothing cuts them. */
export function timeText(count: Whole, places: FractionDigits): string {
  const seconds = secondsIn(count, places);
  return `${seconds < 0 ? "-" : ""}${clockText(Math.abs(seconds))}${fractionText(count, seconds, places)}`;
}

const MINUTES = Array.from({ length: 24 * 60 }, (_, minute) => `T${clockText(minute * 60).slice(0, -2)}`);

/** From a count since 1970. `zone` is its last letter, if it has one. */
export function momentText(count: Whole, places: FractionDigits, zone: "Z" | "" = ""): string {
  const seconds = secondsIn(count, places);
  const days = Math.floor(seconds / SECONDS_PER_DAY);
  const second = (seconds - days * SECONDS_PER_DAY) | 0;
  const clock = `${MINUTES[(second / 60) | 0]}${TWO_DIGITS[second % 60]}${fractionText(count, seconds, places)}${zone}`;
  return dateText(days) + clock;
}

function clockText(seconds: number): string {
  const hours = Math.floor(seconds / 3600);
  return `${TWO_DIGITS[hours] ?? hours}:${TWO_DIGITS[Math.floor(seconds / 60) % 60]}:${TWO_DIGITS[seconds % 60]}`;
}

/** Rounded down. */
function secondsIn(count: Whole, places: FractionDigits): number {
  const unit = PER_SECOND[places];
  if (typeof count === "number" && Math.abs(count) < 2 ** 52) return Math.floor(count / unit);
  const [whole, big] = [BigInt(count), BigInt(unit)];
  return Number(whole / big - (whole % big < 0n ? 1n : 0n));
}

function fractionText(count: Whole, seconds: number, places: FractionDigits): string {
  const unit = PER_SECOND[places];
  const isExact = typeof count === "number" && Math.abs(count) < 2 ** 52;
  const rest = isExact ? count - seconds * unit : Number(BigInt(count) - BigInt(seconds) * BigInt(unit));
  if (rest === 0) return "";
  const nanos = rest * (1e9 / unit);
  return `.${wholeText(nanos % 1000 === 0 ? 1e6 + nanos / 1000 : 1e9 + nanos).slice(1)}`;
}
