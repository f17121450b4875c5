// Makes the profiles of `node --cpu-prof` name source files in place of the bundle: node scripts/map-profile.js FILE...
import { readFileSync, writeFileSync } from "node:fs";
import { sourceOf } from "#src/stack-traces";

for (const path of process.argv.slice(2)) {
  const profile = JSON.parse(readFileSync(path, "utf8"));
  for (const node of profile.nodes) {
    const { url, lineNumber, columnNumber } = node.callFrame;
    const bundle = /\/dist\/((?:boxcar|zod)\.cjs)$/.exec(url)?.[1];
    const source = bundle && sourceOf(bundle, lineNumber, columnNumber);
    if (!source) continue;
    Object.assign(node.callFrame, { url: source.url.href, lineNumber: source.line, columnNumber: source.column });
    // These count by the bundle's lines, each of which holds several of the source's.
    node.positionTicks = undefined;
  }
  writeFileSync(path, JSON.stringify(profile));
}
