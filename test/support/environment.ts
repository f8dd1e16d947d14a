// Mocha loads this first.
import { join } from "node:path";
import { cacheDirectory } from "../../local/paths.ts";

// Tests take their tools from package registries alone, so Pulumi is built from Go's modules.
process.env.STARFORM_PULUMI_MIRROR = "none";
// No registry has the Datastore emulator. `npm test` tries its download once, before Mocha starts, and no test does.
process.env.STARFORM_GCLOUD_MIRROR = "none";

// In CI, every command refuses to start without that emulator. Only the tests that need it should fail: see needs.ts.
if (/^(true|1)$/i.test(process.env.CI ?? "")) process.env.STARFORM_TEST_IN_CI = "true";
delete process.env.CI;

// Many containers forbid Python to keep bytecode, and uv installs none, so each start of Beam or Airflow would compile
// thousands of modules again. The bytecode is kept in the cache folder, so none appears in the repository.
delete process.env.PYTHONDONTWRITEBYTECODE;
process.env.PYTHONPYCACHEPREFIX ??= join(cacheDirectory(), "bytecode");
