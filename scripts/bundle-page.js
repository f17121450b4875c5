// Bundles the viewer's page, with three.js and uPlot, so that a browser needs nothing from anywhere else.
import { appendFileSync } from "node:fs";
import { join } from "node:path";
import { build } from "esbuild";
import { noticesOf } from "./notices.js";

const PAGE = "apps/viewer/page";

export async function bundlePage(root, dist) {
  const outdir = join(dist, "apps/viewer/bundle");
  const { metafile } = await build({
    absWorkingDir: root,
    entryPoints: [`${PAGE}/main.ts`, `${PAGE}/style.css`],
    outdir,
    bundle: true,
    minify: true,
    target: "es2022",
    legalComments: "none",
    metafile: true,
  });
  appendFileSync(join(outdir, "main.js"), noticesOf(root, metafile));
}
