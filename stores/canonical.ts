/** These functions bring a store's own spelling of a value to the form that `Value` describes. */

export function canonicalDecimal(text: string): string {
  return text.includes(".") ? text.replace(/\.?0*$/, "") : text;
}

/** Spells a TIME or a DATETIME with six digits of fraction, or with none if they are all zero. */
export function canonicalClock(text: string): string {
  const [whole = "", fraction = ""] = text.replace(" ", "T").split(".");
  return /[1-9]/.test(fraction) ? `${whole}.${fraction.padEnd(6, "0")}` : whole;
}

export function timestampFromMicros(micros: bigint): string {
  const fraction = ((micros % 1_000_000n) + 1_000_000n) % 1_000_000n;
  const whole = new Date(Number((micros - fraction) / 1000n)).toISOString().slice(0, 19);
  return `${canonicalClock(`${whole}.${String(fraction).padStart(6, "0")}`)}Z`;
}
