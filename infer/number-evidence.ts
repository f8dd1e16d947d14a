/** Whether a column holds numbers, and how large. It takes fewer spellings than a load: 007 and +49 are text. */
import { EITHER_WAY } from "../rows/values/numbers.ts";

export type DecimalMark = "point" | "comma";

const INTEGER = /^(?:0|-?[1-9]\d{0,14})$/;
/** An exponent needs a point or a sign, since 2E10 is as likely a code. */
const PLAIN = /^-?(?=\.?\d)(0|[1-9]\d*)?(?:\.(\d+))?(?:e((?<=\.\d+e)\d{1,3}|[+-]\d{1,3}))?$/i;
const GROUPED = /^-?[1-9]\d{0,2}(?:,\d{3})+(?:\.\d+)?$|^-?[1-9]\d{0,2}(?:[ \u00a0\u202f'’]\d{3})+\.\d+$/;

/** The numbers of a column, under one decimal mark. */
export class Digits {
  fits = true;
  /** The most digits before the mark, and after it without zeros at the end. */
  whole = 0;
  fraction = 0;
  hasDecimalMark = false;
  hasExponent = false;
  fitsInteger = true;
  /** Whether a double gives back every digit. */
  fitsDouble = true;

  /** Of text with a point for its mark. */
  see(text: string): void {
    const found = PLAIN.exec(text) ?? (GROUPED.test(text) ? PLAIN.exec(text.replace(/[^\d.-]/g, "")) : null);
    if (!found || text.length > 100) return void (this.fits = false);
    const [plain, before = "", after = "", exponent] = found;
    let places = after.length;
    while (after[places - 1] === "0") places--;
    this.whole = Math.max(this.whole, before.length + Number(exponent ?? 0));
    this.fraction = Math.max(this.fraction, places - Number(exponent ?? 0));
    this.hasDecimalMark ||= after !== "";
    this.hasExponent ||= exponent !== undefined;
    if (before.length > 18) this.fitsInteger &&= BigInt(before) < 2n ** 63n;
    if (before.length + places > 15 || exponent !== undefined) this.fitsDouble &&= survivesAsDouble(plain);
  }
}

function survivesAsDouble(text: string): boolean {
  const significant = (number: string): string => number.replace(/e.*|[-.]/gi, "").replace(/^0+|0+$/g, "");
  const digits = significant(text);
  return digits.length <= 17 && significant(Number(text).toPrecision(digits.length || 1)) === digits;
}

export class NumberEvidence {
  readonly point = new Digits();
  readonly comma = new Digits();
  /** A value such as 1,250 or 1.250, which has another meaning under each mark. */
  readonly open: { point?: string; comma?: string } = {};
  /** Whether a number has another spelling than its digits, so that two texts may be one value. */
  isRespelled = false;
  least = Infinity;
  most = -Infinity;

  get fits(): boolean {
    return this.point.fits || this.comma.fits;
  }

  /** `isText`: it follows the file's decimal mark, unlike a number of JSON or of a sheet. */
  see(text: string, isText: boolean): void {
    if (INTEGER.test(text)) return this.#seeWhole(Number(text));
    if (/^-?\d+\.0$/.test(text)) this.#seeWhole(Number(text));
    this.isRespelled ||= !/^-?[1-9]\d*(?:\.0)?$|^0\.0$/.test(text);
    if (this.point.fits) this.point.see(text);
    if (this.comma.fits) this.comma.see(isText ? text.replace(/[.,]/g, (mark) => (mark === "," ? "." : ",")) : text);
    if (isText && EITHER_WAY.test(text)) this.open[text.includes(",") ? "comma" : "point"] ??= text;
  }

  #seeWhole(number: number): void {
    this.least = Math.min(this.least, number);
    this.most = Math.max(this.most, number);
  }
}
