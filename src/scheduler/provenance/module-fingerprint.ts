import { resolve } from "node:path";
import type { Plugin } from "esbuild";
import { fingerprintOf, sha256OfFile } from "../../io/index.ts";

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

/** Of the text of a user's module, and of the user's other files that it imports. Names and packages do not count. */
export async function fingerprintOfModule(path: string): Promise<string> {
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
  const contents = Object.keys(metafile.inputs).map((file) => sha256OfFile(file.replace(/ with \{.*/, "")));
  return fingerprintOf(contents.sort());
}
