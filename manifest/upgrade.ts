/** Brings a pipeline's manifest of any earlier version to the present one, so that nothing else needs to know the old shapes. */
import { type Manifest, MANIFEST_VERSION } from "./manifest.ts";
import { type OldIntake, upgradeIntake } from "./upgrade-intake.ts";

export function upgradeManifest(manifest: Manifest): Manifest {
  if (manifest.version === MANIFEST_VERSION) return manifest;
  const { keys: _keys, intake: _intake, ...rest } = manifest.pipeline as Manifest["pipeline"] & OldIntake;
  return {
    ...manifest,
    version: MANIFEST_VERSION,
    jobs: (manifest as Partial<Manifest>).jobs ?? { labels: {} },
    pipeline: { ...rest, ...upgradeIntake(manifest.table, manifest.pipeline as Manifest["pipeline"] & OldIntake) },
  };
}
