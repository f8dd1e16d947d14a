import { existsSync, readFileSync, statSync } from "node:fs";
import { dirname, relative, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import js from "@eslint/js";
import { defineConfig } from "eslint/config";
import compiler from "typescript";
import typescript from "typescript-eslint";

const CORE = ["model", "rows", "schema", "infer", "describe", "sql", "plan", "manifest"];

/** What each folder may import. CONTRIBUTING.md says what each is for. */
const MAY_IMPORT = {
  model: [],
  rows: ["model"],
  schema: ["model", "rows", "sql"],
  infer: ["model", "rows", "schema"],
  describe: ["model", "sql"],
  sql: ["model"],
  plan: ["model", "sql"],
  manifest: ["model", "sql"],
  stores: CORE,
  engine: [...CORE, "stores"],
  stack: [...CORE, "stores"],
  components: [...CORE, "stores", "pulumi"],
  policy: [...CORE, "stores", "stack", "components", "pulumi"],
  local: [...CORE, "stores", "engine", "stack", "components", "policy", "pulumi"],
  cli: [...CORE, "stores", "stack", "local"],
};

/** Each has a folder in `stores/`, and the first two in `sql/`. None may import from another's. */
const STORES = ["bigquery", "mysql", "datastore"];

const IMPORTS = "ImportDeclaration, ImportExpression, ExportNamedDeclaration, ExportAllDeclaration";

/** A rule of our own, because `no-restricted-imports` sees only the text of a path, and no `import()`. */
const layers = {
  create(context) {
    const partsOf = (url) => url.href.slice(new URL(".", import.meta.url).href.length).split("/");
    const storeOf = ([folder, name]) => (folder === "stores" || folder === "sql") && STORES.find((one) => one === name);
    const file = pathToFileURL(context.filename);
    const here = partsOf(file);
    const check = ({ source }) => {
      const path = String(source?.value);
      const there = path.startsWith("@pulumi/")
        ? ["pulumi"]
        : path.startsWith(".")
          ? partsOf(new URL(path, file))
          : here;
      const refuse = (from, to) =>
        context.report({ node: source, message: `${from}/ may not import ${to}; see the map in CONTRIBUTING.md.` });
      if (there[0] !== here[0] && !MAY_IMPORT[here[0]].includes(there[0])) refuse(here[0], there[0]);
      else if (storeOf(here) && storeOf(there) && storeOf(here) !== storeOf(there))
        refuse(here.slice(0, 2).join("/"), there.slice(0, 2).join("/"));
    };
    return { [IMPORTS]: check };
  },
};

/** The imports of each file that has been read. An editor keeps ESLint running, so an entry notes its file's time. */
const knownImports = new Map();

function importsOf(file) {
  if (!existsSync(file)) return [];
  const { mtimeMs } = statSync(file);
  if (knownImports.get(file)?.mtimeMs !== mtimeMs) {
    const files = compiler
      .preProcessFile(readFileSync(file, "utf8"))
      .importedFiles.filter(({ fileName }) => fileName.startsWith("."))
      .map(({ fileName }) => resolve(dirname(file), fileName));
    knownImports.set(file, { mtimeMs, files });
  }
  return knownImports.get(file).files;
}

/** Gives the shortest chain of imports from one file to another, if there is one. */
function importChain(from, to) {
  const chains = new Map([[from, [from]]]);
  for (const [file, chain] of chains) {
    if (file === to) return chain;
    for (const next of importsOf(file)) if (!chains.has(next)) chains.set(next, [...chain, next]);
  }
  return undefined;
}

/** A rule of our own, because the plugins' `no-cycle` passes over imports of types. */
const noCycle = {
  create: (context) => ({
    [IMPORTS]({ source }) {
      if (!String(source?.value).startsWith(".")) return;
      const chain = importChain(resolve(dirname(context.filename), source.value), context.filename);
      if (!chain) return;
      const names = chain.map((file) => relative(context.cwd, file)).join(" → ");
      context.report({ node: source, message: `This import leads back here: ${names}. Move what both need down.` });
    },
  }),
};

export default defineConfig(
  { ignores: ["dist/", ".starform/"] },
  js.configs.recommended,
  typescript.configs.strict,
  {
    rules: {
      eqeqeq: ["error", "always", { null: "ignore" }],
      "@typescript-eslint/no-unused-vars": ["error", { argsIgnorePattern: "^_", ignoreRestSiblings: true }],
    },
  },
  {
    files: ["**/*.ts"],
    ignores: ["test/**"],
    rules: { "@typescript-eslint/explicit-function-return-type": ["error", { allowExpressions: true }] },
  },
  { files: ["test/**"], rules: { "@typescript-eslint/no-non-null-assertion": "off" } },
  {
    files: ["**/*.js", "**/*.cjs"],
    languageOptions: {
      globals: { module: "readonly", require: "readonly", process: "readonly", console: "readonly", URL: "readonly" },
    },
  },
  { files: ["**/*.cjs"], rules: { "@typescript-eslint/no-require-imports": "off" } },
  {
    files: Object.keys(MAY_IMPORT).map((folder) => `${folder}/**/*.ts`),
    plugins: { starform: { rules: { layers, "no-cycle": noCycle } } },
    rules: { "starform/layers": "error" },
  },
  { files: ["{engine,sql,stores}/**/*.ts"], rules: { "starform/no-cycle": "error" } },
);
