import { createHash } from "node:crypto";
import * as pulumi from "@pulumi/pulumi";
import { isLabelKey, isLabelValue, LABEL_RULE, MOST_LABELS } from "../model/labels.ts";
import { quote } from "../model/suggest.ts";
import { tablesOf } from "../model/tables.ts";
import type { Model } from "../model/types.ts";

type Labels = Readonly<Record<string, string>>;

/** Starform adds one label to each table or dataset, and Google's provider adds another. */
const OWN_LABELS = 2;

/** Google would refuse a bad one halfway through the deploy. */
export function checkedLabels(labels: Labels, model: Model): Labels {
  const mistakes = Object.entries(labels).flatMap(([key, value]) => [
    ...(isLabelKey(key) ? [] : [`${quote(key)} cannot be a key. Write ${LABEL_RULE}, a letter first.`]),
    ...(typeof value !== "string" || isLabelValue(value)
      ? []
      : [`${quote(value)} cannot be the value of ${key}. Write ${LABEL_RULE}.`]),
  ]);
  const sets = [
    { holder: "Each dataset", own: {} },
    ...tablesOf(model).map((table) => ({ holder: `The table ${table.table}`, own: table.labels })),
  ].map(({ holder, own }) => ({ holder, count: Object.keys({ ...labels, ...own }).length + OWN_LABELS }));
  const crowded = sets.find(({ count }) => count > MOST_LABELS);
  if (crowded) {
    mistakes.push(
      `${crowded.holder} would have ${crowded.count} labels, counting the stack's, its own and ${OWN_LABELS} that are added. ` +
        `Google allows ${MOST_LABELS}: remove some.`,
    );
  }
  if (mistakes.length > 0) throw new pulumi.RunError(mistakes.map((mistake) => `labels: ${mistake}`).join("\n"));
  return labels;
}

/** This Pulumi project and stack as a label's value. A hash keeps apart the names that had to be respelt. */
export function stackLabel(): string {
  const name = `${pulumi.getProject()}--${pulumi.getStack()}`;
  if (isLabelValue(name)) return name;
  const hash = createHash("sha256").update(name).digest("hex").slice(0, 8);
  return `${name
    .toLowerCase()
    .replace(/[^a-z0-9_-]/g, "-")
    .slice(0, 54)}-${hash}`;
}
