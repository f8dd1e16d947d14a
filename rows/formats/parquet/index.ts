import { type FileMetaData, parquetMetadata, parquetSchema } from "hyparquet";
import { InputError } from "../../../model/errors.ts";
import type { Bytes } from "../../files/bytes.ts";
import type { RawRecord } from "../../records.ts";
import { BATCH_SIZE, damaged, objectReader, type TypedFile, type TypeTagger } from "../typed-file.ts";
import { columnReader, type NodeReader } from "./nesting.ts";
import { loadCodec } from "./page.ts";

const FORMAT = "Parquet file";

export function openParquet(file: Bytes, tag?: TypeTagger): TypedFile {
  try {
    const metadata = readFooter(file);
    const columns = parquetSchema(metadata).children.map((node) => ({
      name: node.element.name,
      ...columnReader(file, node, tag),
    }));
    return {
      columns: columns.map(({ name, declared }) => ({ ...declared, name })),
      records: (names) => records(metadata, columns, names),
    };
  } catch (error) {
    throw damaged(FORMAT, error);
  }
}

function readFooter(file: Bytes): FileMetaData {
  const tail = file.read(Math.max(0, file.size - 8), 8);
  if (tail.toString("latin1", 4) !== "PAR1") throw new Error("its footer is missing");
  const length = tail.readUInt32LE() + 8;
  const metadata = parquetMetadata(file.read(file.size - length, length), { geoparquet: false });
  if (metadata.schema.some(({ name }) => name === undefined)) throw new Error("a column has no name");
  if (metadata.row_groups.reduce((sum, group) => sum + group.num_rows, 0n) !== metadata.num_rows)
    throw new Error("its row groups do not add up");
  return metadata;
}

async function* records(
  metadata: FileMetaData,
  columns: readonly NodeReader[],
  names: readonly (string | undefined)[],
): AsyncGenerator<RawRecord[]> {
  const wanted = columns.flatMap((column, index) => (names[index] ? [{ ...column, name: names[index] }] : []));
  const all = columns.flatMap(({ cursors }) => cursors);
  const used = wanted.flatMap(({ cursors }) => cursors).map((cursor) => ({ cursor, index: all.indexOf(cursor) }));
  const readRow = objectReader(wanted);
  let line = 0;
  try {
    for (const group of metadata.row_groups) {
      if (group.num_rows === 0n) continue;
      for (const { cursor, index } of used) {
        const chunk = group.columns[index];
        if (chunk?.crypto_metadata) throw new InputError("Its columns are encrypted. Write it without encryption.");
        if (!chunk?.meta_data || chunk.meta_data.type !== cursor.leaf.element.type)
          throw new Error("a row group does not fit the schema");
        await loadCodec(chunk.meta_data.codec);
        cursor.start(chunk.meta_data);
      }
      for (const last = line + Number(group.num_rows); line < last;) {
        const batch: RawRecord[] = [];
        while (batch.length < BATCH_SIZE && line < last) batch.push({ line: ++line, row: readRow() });
        yield batch;
      }
      if (used.some(({ cursor }) => cursor.definition >= 0)) throw new Error("a column has too many values");
    }
  } catch (error) {
    throw damaged(FORMAT, error);
  }
}
