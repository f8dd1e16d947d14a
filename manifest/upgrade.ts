/** Brings a pipeline's manifest of any earlier version to the present one, so that nothing else needs to know the old shapes. */
import { addErrorCodes } from "../sql/old-error-codes.ts";
import { type Manifest, MANIFEST_VERSION } from "./manifest.ts";
import type { RunStep } from "./steps.ts";
import { type OldSync, upgradeSync } from "./sync.ts";
import { type OldIntake, upgradeIntake } from "./upgrade-intake.ts";
import { type OldTargets, upgradeTargets } from "./upgrade-target.ts";

type OldPipeline = Omit<Manifest["pipeline"], "snapshot" | "sync"> &
  OldIntake &
  OldTargets & { readonly sync?: OldSync };

export function upgradeManifest(given: Manifest): Manifest {
  if (given.version === MANIFEST_VERSION) return given;
  const manifest = withErrorCodes(given);
  const old = manifest.pipeline as unknown as OldPipeline;
  const { keys: _keys, intake: _intake, sync, ...rest } = old;
  return {
    ...manifest,
    version: MANIFEST_VERSION,
    jobs: (manifest as Partial<Manifest>).jobs ?? { labels: {} },
    steps: manifest.steps.map(upgradeStep),
    pipeline: upgradeTargets({ ...rest, sync: sync && upgradeSync(sync), ...upgradeIntake(manifest.table, old) }),
  };
}

/** In version 1, the statements of a merge in MySQL are the whole of it. */
function upgradeStep(step: RunStep): RunStep {
  if (step.kind !== "mysql") return step;
  const { eachLoad = [], finish = [] }: Partial<typeof step> = step;
  return { ...step, eachLoad, finish };
}

/** Any of its texts may be a script. */
const withErrorCodes = (manifest: Manifest): Manifest =>
  JSON.parse(JSON.stringify(manifest), (_, value: unknown) =>
    typeof value === "string" ? addErrorCodes(value) : value,
  ) as Manifest;
