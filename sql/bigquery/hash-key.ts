/**
 * Computes the same key as `hashKey` in model/keys.ts. Each id is a STRING, INT64 or DATE, and a NULL id gives NULL.
 */
export function hashKeySql(ids: readonly string[]): string {
  const parts = ids.map((id) => `CAST(BYTE_LENGTH(CAST(${id} AS STRING)) AS STRING), ':', CAST(${id} AS STRING)`);
  // The hash is read in two halves, because eight bytes may overflow an INT64 before they are shifted.
  const half = (start: number): string =>
    `CAST(CONCAT('0x', SUBSTR(TO_HEX(SHA256(CONCAT(${parts.join(", ")}))), ${start}, 8)) AS INT64)`;
  return `(${half(1)} * ${2 ** 31} + DIV(${half(9)}, 2))`;
}
