import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";

function licenceIn(folder) {
  const file = readdirSync(folder).find((name) => /^licen[cs]e/i.test(name));
  return readFileSync(join(folder, file), "utf8");
}

/** Whatever esbuild has bundled takes its licence along, in this comment. */
export function noticesOf(root, { inputs }) {
  const packageOf = (path) => /node_modules\/((?:@[^/]+\/)?[^/]+)/.exec(path)?.[1] ?? [];
  const notices = [...new Set(Object.keys(inputs).flatMap(packageOf))]
    .sort()
    .map((name) => `${name}\n\n${licenceIn(join(root, "node_modules", name))}`);
  return `/*!\n${notices.join("\n").replaceAll("\r", "").replaceAll("*/", "* /")}*/\n`;
}
