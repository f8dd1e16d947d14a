import { checksumPair, earlierLoadsQuery, recordChecksums } from "../../sql/bigquery/sources.ts";
import type { SqlStore } from "../store.ts";
import { namedParameters } from "./parameters.ts";
import type { BigQueryPlace } from "./place.ts";

export function sources({ client, datasets }: BigQueryPlace): NonNullable<SqlStore["sources"]> {
  return {
    async like(table, loads) {
      const parameters = namedParameters({
        sources: ["STRING", loads.map(({ source }) => source)],
        checksums: ["STRING", loads.flatMap(({ checksum }) => checksum ?? [])],
        counts: ["INT64", [...new Set(loads.map(({ rows }) => String(rows)))]],
      });
      const rows = await client.query(earlierLoadsQuery(table, datasets), parameters);
      return {
        loads: rows
          .filter((row) => row.content_hash !== null)
          .map((row) => ({
            source: String(row.source),
            hash: String(row.content_hash),
            rows: Number(row.row_count),
            checksum: row.checksum?.toString(),
          })),
        filesOfPipeline: rows.flatMap((row) => (row.content_hash === null ? String(row.source) : [])),
      };
    },

    async recordChecksums(table, files) {
      const pairs = new Set(files.map(({ hash, checksum }) => checksumPair(hash, checksum)));
      await client.execute(recordChecksums(table, datasets), namedParameters({ pairs: ["STRING", [...pairs]] }));
    },
  };
}
