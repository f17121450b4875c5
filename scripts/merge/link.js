// Rewrites rollup's chunks so that they import through load.cjs.
import { posix } from "node:path";
import { parse } from "acorn";

/** Slow to load, and seldom used. Their functions, which are those with small initials, load them when called. */
const SELDOM_USED = /^node:(child_process|crypto|net|zlib)$|\/fast-png\.js$/;

/** An import as a declaration. One that names nothing goes: our modules do nothing as they load but define things. */
function declarationOf(source, pairs) {
  if (pairs.length === 0) return "";
  const isMerged = source.startsWith(".");
  const from = isMerged ? `$load("${posix.basename(source)}")` : `require("${source}")`;
  if (SELDOM_USED.test(source) && pairs.every(([name]) => /^(?!default|constants)[a-z]/.test(name)))
    return pairs.map(([name, local]) => `const ${local} = (...args) => ${from}.${name}(...args);`).join("");
  const whole = pairs.find(([name]) => name === "default" && !isMerged);
  const fields = pairs.filter((pair) => pair !== whole).map(([name, local]) => `${name}: ${local}`);
  return `${whole ? `const ${whole[1]} = ${from};` : ""}${fields.length > 0 ? `const { ${fields.join(", ")} } = ${from};` : ""}`;
}

/** A chunk's code with declarations for its imports, and its exports apart, as pairs of a name and a local name. */
function split(code) {
  const exported = [];
  let [body, copied] = ["", 0];
  for (const { type, start, end, source, specifiers } of parse(code, { ecmaVersion: "latest", sourceType: "module" })
    .body) {
    if (!/^(Import|Export)/.test(type)) continue;
    body += code.slice(copied, start);
    copied = end;
    if (type === "ImportDeclaration") {
      const pairs = specifiers.map(({ imported, local }) => [imported?.name ?? "default", local.name]);
      body += declarationOf(source.value, pairs);
    } else if (source) {
      const pairs = specifiers.map(({ local, exported: { name } }) => [local.name, `$$${name}`]);
      body += declarationOf(source.value, pairs);
      exported.push(...specifiers.map(({ exported: { name } }) => [name, `$$${name}`]));
    } else exported.push(...specifiers.map(({ local, exported: { name } }) => [name, local.name]));
  }
  return { body: body + code.slice(copied), exported };
}

/** One byte a character is read and held the faster. An escape means the same in a string, a pattern and a name. */
const escaped = (code) =>
  code.replace(/[^\0-\x7f]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`);

/** A function that returns the chunk's exports. */
export function asScript(code) {
  const { body, exported } = split(code);
  const fields = exported.map(([name, local]) => `${name}: ${local}`);
  return escaped(
    `(function ($load, $import, require, folderUrl) { "use strict"; ${body}\nreturn { ${fields.join(", ")} };\n})\n`,
  );
}

/** A module still, which lies at `path` in dist/. */
export function asModule(code, path) {
  const { body, exported } = split(code);
  const loader = posix.relative(posix.dirname(path), "merged/load.cjs");
  return `import { createRequire as $createRequire } from "node:module";
const require = $createRequire(import.meta.url);
const { $load } = require("./${loader}");
${body}
export { ${exported.map(([name, local]) => `${local} as ${name}`).join(", ")} };
`;
}
