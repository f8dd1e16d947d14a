import { isDeepStrictEqual } from "node:util";
import type { dynamic } from "@pulumi/pulumi";
import { RefusedError } from "../../model/errors.ts";
import { type Change, changesWriting, isRefused, needsMigrate } from "../../plan/change.ts";
import { planChanges } from "../../plan/make-plan.ts";
import type { LiveLayout, Layout } from "../../plan/layout.ts";
import { nextLayout, readRecord } from "../../plan/record.ts";
import { renderText } from "../../plan/render.ts";
import type { BigQueryField } from "../../sql/bigquery/fields.ts";
import { type FittedSchema, fittedSchema } from "../../sql/bigquery/live-schema.ts";
import { liveExistence } from "./existence.ts";
import { checkForeignKeys, readContents, readStores } from "./live-stores.ts";
import { movedStores, type Placement } from "./placement.ts";
import { asCheck, type DeployProps, isKnown } from "./provider.ts";
import { type AdoptedStores, takenNames } from "./taken-names.ts";

/** What the guard keeps in the state. `starform plan` and `starform migrate` read `layout` there too. */
interface State {
  /** The record of plan/record.ts. */
  readonly layout: string;
  readonly placement: Placement;
  /** By `dataset.table`, for the tables whose live columns are not just those of schema.yaml, in its order. */
  readonly schemas: Readonly<Record<string, FittedSchema>>;
}

/** The rest differs from run to run or is secret, and `check` leaves it out of the state. */
interface Inputs extends Omit<State, "schemas">, DeployProps {
  readonly claim: AdoptedStores;
  readonly hazards: readonly string[];
  readonly adopt: readonly string[];
  readonly droppedStores: readonly string[];
  readonly password?: string;
  readonly isPreview: boolean;
}

const NOTHING_CHANGED = "Nothing was changed in any store.";

export const provider = {
  check: (olds: Partial<State>, news: Inputs): Promise<dynamic.CheckResult> => asCheck(() => judge(olds, news)),
};

async function judge(olds: Partial<State>, news: Inputs): Promise<State> {
  const { layout, placement, password = "" } = news;
  const exists = liveExistence(password);
  const reasons = [
    ...(isKnown(news.hazards) ? news.hazards : []),
    ...(await movedStores(olds.placement ?? {}, placement, news.droppedStores, exists)),
    ...(await takenNames(olds.placement ?? {}, placement, news.claim, exists)),
  ];
  if (reasons.length > 0) throw new RefusedError([...reasons, NOTHING_CHANGED].join("\n"));
  // Only a preview has unknowns. The `up` that follows is judged again, with every value known.
  if (!isKnown([layout, placement.bigquery, news.account])) return { layout, placement, schemas: {} };

  const previous = olds.layout === undefined ? undefined : { ...readRecord(olds.layout), fitted: olds.schemas };
  const wanted = readRecord(layout);
  const found = await readStores(placement, password, wanted, previous);
  const adopt = news.adopt.flatMap((entry) => entry.split(".").slice(1));
  const judged = (after: Layout): Layout => (found.mysql ? after : { ...after, mysql: undefined });
  const options = await readContents(placement, password, found, judged(wanted), { previous, adopt });
  const plan = (after: Layout): Change[] => planChanges(found, judged(after), options);

  const changes = plan(wanted);
  const [refused, pending] = [changes.filter(isRefused), changes.filter(needsMigrate)];
  if (refused.length > 0) throw new RefusedError(`${renderText([...refused, ...pending])}\n${NOTHING_CHANGED}`);
  if (pending.length > 0 && previous) refuseTransformedOnly(pending, plan(nextLayout(previous, wanted.model)));
  if (pending.length > 0) {
    const remedy = previous
      ? "Run `starform migrate` for this stack first."
      : "First deploy a schema that describes the tables as they are, such as `starform import` writes. Then run `starform migrate`.";
    const notice = `${renderText(pending)}\n\`pulumi up\` cannot make these changes in place. ${remedy}`;
    if (!news.isPreview) throw new RefusedError(`${notice}\n${NOTHING_CHANGED}`);
    console.error(notice);
  }
  // Until `migrate` has run, the tables are not those that the keys name.
  if (pending.length === 0) await checkForeignKeys(placement, found, wanted, previous, news.isPreview);
  const rewritten = changes.filter(changesWriting);
  if (rewritten.length > 0) console.error(renderText(rewritten));
  return { layout, placement, schemas: fittedSchemas(found, wanted, previous) };
}

/** `starform migrate` reads schema.yaml and cannot run the program, so it would never see such a change. */
function refuseTransformedOnly(pending: readonly Change[], seenByMigrate: readonly Change[]): void {
  const identity = ({ kind, table, column }: Change): string => JSON.stringify([kind, table, column]);
  const seen = new Set(seenByMigrate.filter(needsMigrate).map(identity));
  const unseen = pending.filter((change) => !seen.has(identity(change)));
  if (unseen.length === 0) return;
  throw new RefusedError(
    `${renderText(unseen)}\nA transform makes these changes, and \`starform migrate\` sees only schema.yaml. Declare them there instead.\n${NOTHING_CHANGED}`,
  );
}

const fieldsByPath = (tables: Pick<LiveLayout, "bigquery"> | undefined): Map<string, readonly BigQueryField[]> =>
  new Map(tables?.bigquery.map(({ dataset, table, fields }) => [`${dataset}.${table}`, fields]));

function fittedSchemas(found: LiveLayout, wanted: Layout, previous: Layout | undefined): State["schemas"] {
  const [live, deployed] = [fieldsByPath(found), fieldsByPath(previous)];
  return Object.fromEntries(
    wanted.bigquery.flatMap(({ dataset, table, fields }) => {
      const path = `${dataset}.${table}`;
      const fitted = fittedSchema(fields, live.get(path) ?? [], deployed.get(path));
      return isDeepStrictEqual(fitted.fields, fields)
        ? []
        : [[path, JSON.parse(JSON.stringify(fitted)) as FittedSchema]];
    }),
  );
}
