// Bundles the row engine and its libraries into a folder that needs no node_modules: bundle-engine.js FOLDER [ENTRY]
// It prints, as JSON, the hash of each file of the checkout on which the result depends.
//
// The image's tag is a hash of the result, and a new tag restarts every streaming job. So nothing of the machine, the
// checkout's place or the time may get into it.
import { createHash } from "node:crypto";
import { cpSync, existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join, relative, resolve } from "node:path";
import { build } from "esbuild";

const ROOT = join(import.meta.dirname, "..");
const [, , folder, entry = "engine/main.ts"] = process.argv;

/** Datastore's library reads this as it loads, from `../protos/` beside its own module. */
const PROTO = "node_modules/@google-cloud/datastore/build/protos/app_engine_key.proto";
/** Our code loads a library this way if few runs need it. esbuild follows only a plain `require`. */
const LAZY_REQUIRE = /createRequire\(import\.meta\.url\)(?=\(\s*")/g;

const BANNER = [
  // To the libraries, the bundle seems to lie in a subfolder, so that PROTO is found inside its own folder.
  "const librariesDirectory = `${__dirname}/libraries`;",
  // Node keeps quiet about a library's old calls only while that library is under node_modules.
  "process.noDeprecation = true;",
].join("\n");

const hashes = {};

/** The hash is of the very bytes that are bundled, so an edit during the build cannot pass for built. */
function read(path) {
  const bytes = readFileSync(resolve(ROOT, path));
  hashes[relative(ROOT, resolve(ROOT, path))] = createHash("sha256").update(bytes).digest("hex");
  return bytes.toString();
}

// npm rewrites the last of these at each install, so it stands for every library.
for (const path of [import.meta.filename, "package-lock.json", "node_modules/.package-lock.json"]) {
  if (existsSync(resolve(ROOT, path))) read(path);
}

const ownSources = {
  name: "own sources",
  setup(bundler) {
    bundler.onLoad({ filter: /\.ts$/ }, ({ path }) => ({
      contents: read(path).replace(LAZY_REQUIRE, "require"),
      loader: "ts",
    }));
  },
};

const { metafile, warnings } = await build({
  absWorkingDir: ROOT,
  entryPoints: [entry],
  outfile: resolve(folder, "main.cjs"),
  bundle: true,
  platform: "node",
  format: "cjs",
  target: "node22",
  tsconfigRaw: { compilerOptions: { verbatimModuleSyntax: true } },
  // The bundle names each module by its path, which must not depend on where a linked node_modules really is.
  preserveSymlinks: true,
  define: { __dirname: "librariesDirectory" },
  banner: { js: BANNER },
  legalComments: "eof",
  logLevel: "warning",
  metafile: true,
  plugins: [ownSources],
}).catch(() => process.exit(1));
// esbuild warns of what will not work in a bundle, such as `import.meta`. That would otherwise fail only on a worker.
if (warnings.length > 0) process.exit(1);

const bundled = Object.values(metafile.outputs).flatMap(({ inputs }) => Object.keys(inputs));
const stray = bundled.find((path) => path.startsWith("../"));
if (stray) {
  console.error(`The row engine would hold ${stray}, which is outside ${ROOT}. Run \`npm ci\` there.`);
  process.exit(1);
}

const packages = new Set(bundled.flatMap((path) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? []));
writeFileSync(join(folder, "LICENSES.txt"), [".", ...[...packages].sort()].map(noticeOf).join("\n\n"));
cpSync(join(ROOT, PROTO), join(folder, "protos/app_engine_key.proto"));
console.log(JSON.stringify(hashes));

/** Starform's own version is left out, so that a new number alone makes no new image. */
function noticeOf(path) {
  const { name, version, license } = JSON.parse(readFileSync(join(ROOT, path, "package.json"), "utf8"));
  const files = readdirSync(join(ROOT, path)).sort();
  const notices = files.filter((file) => /^(licen[cs]e|notice|copying)\b/i.test(file));
  // A package with no such file states its terms in its README.
  const chosen = notices.length > 0 ? notices : files.filter((file) => /^readme\b/i.test(file));
  const texts = chosen.map((file) => readFileSync(join(ROOT, path, file), "utf8").trim());
  const title = [name, ...(path === "." ? [] : [version]), ...(license ? [`(${license})`] : [])].join(" ");
  return [`===== ${title}`, ...texts].join("\n\n");
}
