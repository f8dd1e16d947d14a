/**
 * Reads YAML with every scalar left as text, but for null. The definition then decides what is a number or a boolean,
 * so a column may be called `no`, and a date or a long number keeps its digits.
 */
import {
  constructFromEvents,
  defineScalarTag,
  EVENT_ID,
  type Event,
  FAILSAFE_SCHEMA,
  mergeTag,
  nullCoreTag,
  parseEvents,
  YAMLException,
} from "js-yaml";
import { quote } from "../model/suggest.ts";
import { formatCount } from "../model/counts.ts";
import { LIMITS } from "./limits.ts";
import type { Place, ProblemReport } from "./report.ts";
import { YamlTree } from "./yaml-tree.ts";

const TEXT_SCHEMA = FAILSAFE_SCHEMA.withTags(
  nullCoreTag,
  mergeTag,
  ["int", "float", "bool", "timestamp", "binary"].map((name) =>
    defineScalarTag(`tag:yaml.org,2002:${name}`, { resolve: (text) => text, identify: () => false }),
  ),
);

const USUAL_CAUSES = [
  [/^(?:<{7}|={7}|>{7})/m, "Resolve the merge conflict that the file still holds."],
  [/^```/m, "Remove the Markdown fence, the lines of ```."],
  [/^ *\t/m, "Indent with spaces, not tabs."],
  [/(?:^ *|[:-])\u00A0/m, "Replace the no-break spaces near here, which come with text copied from a web page."],
] as const;
const GENERAL_REMEDY =
  'Check the indentation and brackets here and just above. Put quotes around text with ": ", "{", "*" or "@".';

export interface YamlDocument {
  readonly value: unknown;
  readonly place: Place;
}

/** Returns nothing, and reports why, if the text cannot be read at all. */
export function readYaml(text: string, file: string, report: ProblemReport): YamlDocument | undefined {
  if (text.length > LIMITS.marks && countPunctuation(text) > LIMITS.marks) {
    const message = `The file has more than ${formatCount(LIMITS.marks)} keys and items.`;
    report.at(file).error("too-large", message, "Move fields and rows to files of their own.");
    return undefined;
  }
  try {
    const events = parseEvents(text, { maxDepth: LIMITS.nesting });
    const tree = new YamlTree(file, text, events);
    const runaway = text.includes("*") ? findRunawayAlias(text, events) : undefined;
    if (runaway) {
      const { line, column } = tree.positionOf(runaway.offset);
      report.at(file, line, column).error("too-large", runaway.message, "Use fewer aliases inside aliases.");
      return undefined;
    }
    const [value, ...others] = construct(text, events, tree, report).filter((document) => document !== null);
    if (others.length === 0) return { value, place: report.root(tree) };
    const { line } = tree.positionOf(text.lastIndexOf("\n---") + 1);
    report.at(file, line).error("syntax", "The file holds several YAML documents.", 'Join them: remove the "---".');
  } catch (error) {
    if (!(error instanceof YAMLException)) throw error;
    reportSyntax(error, text, report.at(file, (error.mark?.line ?? 0) + 1, (error.mark?.column ?? 0) + 1));
  }
  return undefined;
}

/** A repeated key is reported without ending validation. */
function construct(text: string, events: Event[], tree: YamlTree, report: ProblemReport): unknown[] {
  const options = { source: text, schema: TEXT_SCHEMA, maxTotalMergeKeys: LIMITS.expandedValues };
  try {
    return constructFromEvents(events, options);
  } catch (error) {
    const errorsBefore = report.errors;
    for (const { key, first, again } of tree.repeatedKeys()) {
      const message = `The key ${quote(key)} is given twice, first on line ${first.line}.`;
      const remedy = 'Remove one. If a new entry starts here, put "- " before it.';
      report.at(tree.name, again.line, again.column).error("duplicate-key", message, remedy);
    }
    if (report.errors === errorsBefore) throw error;
    return constructFromEvents(events, { ...options, json: true });
  }
}

function reportSyntax({ reason, mark }: YAMLException, text: string, place: Place): void {
  if (reason.includes("maxDepth")) {
    place.error("too-large", `The file nests more than ${LIMITS.nesting} levels deep.`, "Nest less deeply.");
    return;
  }
  // The cause often lies a little before the place where the parser gives up.
  const position = mark?.position ?? 0;
  const nearby = text.slice(Math.max(0, position - 200), position + 80);
  const remedy = USUAL_CAUSES.find(([sign]) => sign.test(nearby))?.[1] ?? GENERAL_REMEDY;
  place.error("syntax", `Not valid YAML: ${reason}.`, remedy);
}

function countPunctuation(text: string): number {
  let count = 0;
  for (const mark of [",", ":", "-", "?", "[", "{", "..."]) {
    for (let at = text.indexOf(mark); at >= 0 && count <= LIMITS.marks; at = text.indexOf(mark, at + 1)) count++;
  }
  return count;
}

/** Measures what the aliases would expand to, without expanding them. */
function findRunawayAlias(text: string, events: readonly Event[]): { offset: number; message: string } | undefined {
  interface Extent {
    values: number;
    depth: number;
    closed: boolean;
  }
  const anchors = new Map<string, Extent>();
  const open: Extent[] = [];
  let total = 0;
  const addToParent = ({ values, depth }: Extent): void => {
    const parent = open.at(-1);
    if (!parent) return;
    parent.values += values;
    parent.depth = Math.max(parent.depth, depth + 1);
  };
  for (const event of events) {
    if (event.type === EVENT_ID.POP) {
      const extent = open.pop();
      if (extent) addToParent(Object.assign(extent, { closed: true }));
    } else if (event.type === EVENT_ID.ALIAS) {
      const name = text.slice(event.anchorStart, event.anchorEnd);
      const extent = anchors.get(name);
      if (!extent) continue;
      const fault = !extent.closed
        ? "is inside its own anchor"
        : (total += extent.values) > LIMITS.expandedValues
          ? `expands the file to more than ${formatCount(LIMITS.expandedValues)} values`
          : open.length + extent.depth > LIMITS.nesting
            ? `nests the file more than ${LIMITS.nesting} levels deep`
            : undefined;
      if (fault) return { offset: event.anchorStart - 1, message: `The alias ${quote(name)} ${fault}.` };
      addToParent(extent);
    } else {
      const isScalar = event.type === EVENT_ID.SCALAR;
      // Long text weighs more, since each use of it is written out in full later.
      const values = isScalar ? 1 + ((event.valueEnd - event.valueStart) >> 6) : 1;
      const extent = { values, depth: 0, closed: isScalar };
      total += values;
      if (event.type !== EVENT_ID.DOCUMENT && event.anchorStart >= 0) {
        anchors.set(text.slice(event.anchorStart, event.anchorEnd), extent);
      }
      if (isScalar) addToParent(extent);
      else open.push(extent);
    }
  }
  return undefined;
}
