export interface JobPurpose {
  readonly stack?: string;
  readonly table?: string;
  readonly step?: string;
}

/** Gives the labels by which a bill can be grouped. Each value is changed to fit BigQuery's rules for labels. */
export function jobLabels({ stack, table, step }: JobPurpose): Record<string, string> {
  const labels: Record<string, string> = {};
  for (const [name, value] of Object.entries({ stack, table, step })) {
    if (!value) continue;
    const allowed = value.toLowerCase().replace(/[^a-z0-9_-]/g, "_");
    labels[`starform-${name}`] = allowed.slice(0, 63);
  }
  return labels;
}
