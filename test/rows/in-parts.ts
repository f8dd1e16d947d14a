/** A file read whole, and read in parts as a pipeline's workers do, with only JSON passing between the steps. */
import { InputError } from "../../model/errors.ts";
import type { ReadOptions } from "../../model/types.ts";
import { disk } from "../../rows/files/disk.ts";
import { fileInput } from "../../rows/files/input.ts";
import { partRecords, settleParts, splitFile, surveyPart } from "../../rows/files/parts.ts";
import { Reading, type RowShape } from "../../rows/reading.ts";
import type { RawRecord } from "../../rows/records.ts";
import { rowConverter } from "../../rows/values/index.ts";

export interface Outcome {
  /** Each with what it converts to, under the guesses that it came with. */
  readonly records: (RawRecord & { converted: unknown })[];
  readonly notices: string[];
  readonly refusal?: string;
}

const asJson = <T>(value: T): T => value && (JSON.parse(JSON.stringify(value)) as T);

async function outcomeOf(
  path: string,
  shape: RowShape,
  options: ReadOptions,
  read: (reading: () => Reading, take: (records: RawRecord[], reading: Reading) => void) => Promise<void>,
): Promise<Outcome> {
  const outcome: Outcome = { records: [], notices: [] };
  try {
    await read(
      () => new Reading(path, shape, { ...options, onNotice: (text) => outcome.notices.push(text) }),
      (records, reading) => {
        const convert = rowConverter(shape.fields, reading.options);
        for (const record of records) outcome.records.push({ ...record, converted: convert(record.row) });
      },
    );
    return outcome;
  } catch (error) {
    if (error instanceof InputError) return { records: [], notices: [], refusal: error.message };
    throw error;
  }
}

export const whole = (path: string, shape: RowShape, options: ReadOptions): Promise<Outcome> =>
  outcomeOf(path, shape, options, async (newReading, take) => {
    const reading = newReading();
    for await (const records of fileInput(path).read(reading)) {
      reading.see(records);
      take(records, reading);
    }
    reading.finish();
  });

/** Gives "whole" for a file that is left to one reader. */
export async function inParts(
  path: string,
  shape: RowShape,
  options: ReadOptions,
  partBytes: number,
): Promise<Outcome | "whole"> {
  const file = (await disk.entry(path))!.file!;
  let isWhole = false;
  const outcome = await outcomeOf(path, shape, options, async (newReading, take) => {
    const surveys = [];
    for (const part of asJson(await splitFile(file, options, partBytes)))
      surveys.unshift(asJson(await surveyPart(file, part, newReading())));
    const parts = asJson(settleParts(surveys, newReading()));
    isWhole = parts.length === 0;
    for (const part of parts) {
      const reading = newReading();
      for await (const records of partRecords(file, part, reading)) take(records, reading);
    }
  });
  return isWhole ? "whole" : outcome;
}
