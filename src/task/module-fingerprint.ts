import { resolve } from "node:path";
import type { Plugin } from "esbuild";
import { fingerprintOf, sha256OfFile } from "../io/index.ts";

/** The module has loaded, so an import that cannot be resolved is one that it never reaches. */
const passOverUnresolved: Plugin = {
  name: "pass-over-unresolved",
  setup(build) {
    build.onResolve({ filter: /^[./]/ }, async ({ path, kind, resolveDir, pluginData }) => {
      if (pluginData) return undefined;
      const { errors } = await build.resolve(path, { kind, resolveDir, pluginData: true });
      return errors.length > 0 ? { external: true } : undefined;
    });
  },
};

/** A user's module, and the user's other files that it imports. A syntax error in one throws esbuild's error. */
export async function filesOfModule(path: string): Promise<string[]> {
  const { build } = await import("esbuild");
  const { metafile } = await build({
    entryPoints: [resolve(path)],
    absWorkingDir: resolve(),
    bundle: true,
    packages: "external",
    platform: "node",
    format: "esm",
    loader: { ".node": "empty", ".wasm": "empty" },
    plugins: [passOverUnresolved],
    metafile: true,
    write: false,
    logLevel: "silent",
  });
  return Object.keys(metafile.inputs).map((file) => file.replace(/ with \{.*/, ""));
}

/** Of the text of those files. Their names do not count. */
export async function fingerprintOfModule(path: string): Promise<string> {
  const files = await filesOfModule(path);
  return fingerprintOf(files.map((file) => sha256OfFile(file)).sort());
}
