/** A message names the option that would settle its matter. Whoever shows the message knows how that is spelled there. */
import { InputError } from "../model/errors.ts";
import type { ReadOptions } from "../model/types.ts";

export interface Advice {
  readonly option: keyof ReadOptions | "onBadRow" | "allowDelete";
  /** Any one of them may be right. */
  readonly values?: readonly string[];
  /** The start of the sentence, such as "If that is wrong,". */
  readonly lead?: string;
}

/** How to give an option, as the end of a sentence: `pass decimal: "comma"`. */
export type Wording = (advice: Advice) => string;

export const asLibraryOption: Wording = ({ option, values }) => {
  if (option === "header") return "pass header: false";
  if (option === "ignoreUnknown" || option === "allowDelete") return `pass ${option}: true`;
  const written = values?.map((value) => `${option}: ${JSON.stringify(option === "nulls" ? [value] : value)}`);
  return `pass ${written?.join(" or ") ?? option}`;
};

/** For a build or a pipeline, which has no flags for reading and goes by each table's `read`. */
export const asReadKey: Wording = ({ option, values }) => {
  if (option === "allowDelete") return "pass --allow-delete";
  if (option === "onBadRow") return "use `starform load` with --rejects FILE";
  const key = option.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
  const fixed = { header: ["false"], ignoreUnknown: ["true"] }[option as string];
  const written = values?.map((value) => (/^(?!(?:null|true|false)$)[a-z][\w/-]*$/i.test(value) ? value : JSON.stringify(value)));
  const settings = (fixed ?? written)?.map((value) => `\`${key}: ${option === "nulls" ? `[${value}]` : value}\``);
  return `set ${settings?.join(" or ") ?? `\`${key}\``} in the table's \`read\``;
};

/** The text, then the advice as a sentence with no full stop. */
export function advised(text: string, advice: Advice | undefined, wording = asLibraryOption): string {
  if (!advice) return text;
  const sentence = advice.lead ? `${advice.lead} ${wording(advice)}` : wording(advice);
  return `${text}${/[.?]$/.test(text) ? "" : "."} ${sentence.charAt(0).toUpperCase()}${sentence.slice(1)}`;
}

/** A whole file is refused, and an option would help. */
export class ReadError extends InputError {
  readonly text: string;
  readonly advice: Advice;

  constructor(text: string, advice: Advice) {
    super(`${advised(text, advice)}.`);
    this.text = text;
    this.advice = advice;
  }
}
