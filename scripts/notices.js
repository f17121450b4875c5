import { readFileSync } from "node:fs";
import { join } from "node:path";

/** Whatever esbuild has bundled takes its licence along, in this comment. */
export function noticesOf(root, { inputs }) {
  const packageOf = (path) => /node_modules\/((?:@[^/]+\/)?[^/]+)/.exec(path)?.[1] ?? [];
  const notices = [...new Set(Object.keys(inputs).flatMap(packageOf))]
    .sort()
    .map((name) => `${name}\n\n${readFileSync(join(root, "node_modules", name, "LICENSE"), "utf8")}`);
  return `/*!\n${notices.join("\n").replaceAll("\r", "").replaceAll("*/", "* /")}*/\n`;
}
