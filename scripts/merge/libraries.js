// The libraries that every command loads, each as one module to merge with ours.
import { build } from "esbuild";
import { noticesOf } from "../notices.js";

/** Users get the whole of zod. Of the others, only what we import is kept. */
const WHOLE = "zod";
export const LIBRARIES = [WHOLE, "commander", "d3-scale-chromatic", "fast-png"];

/** `sources` are the texts of our modules. */
export async function bundleLibrary(root, name, sources) {
  const imports = sources.flatMap((code) => [...code.matchAll(new RegExp(`import {([^}]*)} from "${name}"`, "g"))]);
  const used = new Set(imports.flatMap(([, list]) => list.match(/(?<=^\s*|,\s*)\w+/g)));
  const contents =
    name === WHOLE
      ? `export * from "${name}"; export { default } from "${name}";`
      : `export { ${[...used]} } from "${name}";`;
  const { outputFiles, metafile } = await build({
    absWorkingDir: root,
    stdin: { contents, resolveDir: root },
    bundle: true,
    format: "esm",
    platform: "node",
    mainFields: ["module", "main"],
    // The builds for Node load more of it than we need.
    alias: { fflate: "fflate/browser" },
    legalComments: "none",
    metafile: true,
    write: false,
  });
  return `${outputFiles[0].text}\n${noticesOf(root, metafile)}`;
}
