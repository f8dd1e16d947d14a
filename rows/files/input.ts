import { InputError, messageOf, StarformError } from "../../model/errors.ts";
import { textRecords } from "../formats/text-records.ts";
import type { Input } from "../input.ts";
import type { Reading } from "../reading.ts";
import type { RawRecord } from "../records.ts";
import type { OpenFile } from "./bytes.ts";
import { type Content, withContent } from "./content.ts";
import { diskFile } from "./disk.ts";
import type { FoundFile } from "./find.ts";
import { partitionFiller, partitionValues } from "./partitions.ts";

export interface FileOptions {
  /** Hears of each piece that is read, until they add up to the file's size. */
  readonly onBytes?: (count: number) => void;
}

const READ_FAILURES: Readonly<Record<string, string>> = {
  ENOENT: "There is no such file.",
  EISDIR: "It is a folder. Name the files in it.",
  EACCES: "You have no permission to read it.",
  Z_BUF_ERROR: "The gzip data ends early. The file may have been cut short.",
  Z_DATA_ERROR: "The gzip data is damaged.",
};

/** Of a file that was found, or of one path on this machine. */
export function fileInput(given: FoundFile | string, { onBytes }: FileOptions = {}): Input {
  const found = typeof given === "string" ? diskFile(given) : given;
  return {
    file: found.path,
    source: found.source,
    async *read(reading, onChecksum) {
      const fill = partitionFiller(found.path, reading);
      let file: OpenFile | undefined;
      try {
        file = found.open();
        file.onBytes = onBytes;
        let isEmpty = true;
        const batches = withContent(file, found.path, reading.options.format, (content) => recordsOf(content, reading));
        for await (const batch of batches) {
          isEmpty &&= batch.length === 0;
          fill(batch);
          yield batch;
        }
        if (isEmpty) reading.notice("It has no rows.");
        // The same bytes hold other rows in another sheet, or in another partition's folder.
        onChecksum?.(JSON.stringify([await file.sha256(), reading.options.sheet, ...partitionValues(found.path)]));
      } catch (error) {
        throw reading.failure(explained(error));
      } finally {
        await file?.close();
      }
    },
  };
}

/** The libraries of a binary format are loaded only for a file that needs them. */
async function* recordsOf(content: Content, reading: Reading): AsyncGenerator<RawRecord[]> {
  if (content.format === "text") return yield* textRecords(content.open, reading);
  const { format, bytes } = content;
  if (format === "xlsx") return yield* (await import("../formats/xlsx/index.ts")).workbookRecords(bytes, reading);
  const { typedRecords } = await import("../formats/typed-records.ts");
  const open =
    format === "parquet"
      ? (await import("../formats/parquet/index.ts")).openParquet
      : (await import("../formats/avro/index.ts")).openAvro;
  yield* typedRecords(open(bytes, reading.shape.tag), reading);
}

export function explained(error: unknown): unknown {
  const { code } = error as NodeJS.ErrnoException;
  if (code === undefined || error instanceof StarformError) return error;
  return new InputError(READ_FAILURES[code] ?? `It cannot be read: ${messageOf(error)}`);
}
