/** Module hooks under which formula files load with their operators turned into calls to `symbolic.ts`. */
import type { LoadHook, ResolveHook } from "node:module";
import { type AnyNode, parse } from "acorn";
import { binary } from "./symbolic.ts";

const SYMBOLIC = new URL("symbolic.js", import.meta.url).href;
const PRIMITIVES = ["../primitives.js", "../../math/primitives.js"].map((path) => new URL(path, import.meta.url).href);

export const resolve: ResolveHook = async (specifier, context, next) => {
  const found = await next(specifier, context);
  if (context.parentURL === SYMBOLIC && found.url.endsWith("/math/index.js")) return { ...found, url: PRIMITIVES[1] };
  return PRIMITIVES.includes(found.url) && context.parentURL !== SYMBOLIC ? { ...found, url: SYMBOLIC } : found;
};

export const load: LoadHook = async (url, context, next) => {
  const loaded = await next(url, context);
  if (!/\.(lane|kernel)\.js$/.test(url)) return loaded;
  const source = Buffer.from(loaded.source as Uint8Array).toString();
  const body = rewrite(parse(source, { ecmaVersion: "latest", sourceType: "module" }), source);
  return { ...loaded, source: `import * as $ from ${JSON.stringify(SYMBOLIC)}; ${body}` };
};

function rewrite(node: AnyNode, source: string): string {
  const code = (child: AnyNode): string => `(${rewrite(child, source)})`;
  switch (node.type) {
    case "BinaryExpression":
      if (node.operator in binary) return `$.binary["${node.operator}"](${code(node.left)}, ${code(node.right)})`;
      break;
    case "AssignmentExpression":
      if (/^[-+*/]=$/.test(node.operator)) {
        return `${rewrite(node.left, source)} = $.binary["${node.operator[0]}"](${code(node.left)}, ${code(node.right)})`;
      }
      break;
    case "UnaryExpression":
      if (node.operator === "-" || node.operator === "!") return `$.unary["${node.operator}"](${code(node.argument)})`;
      break;
    case "LogicalExpression":
      if (node.operator !== "??") return `$.logical["${node.operator}"](${code(node.left)}, () => ${code(node.right)})`;
      break;
    case "ConditionalExpression":
      return `$.choose(${code(node.test)}, () => ${code(node.consequent)}, () => ${code(node.alternate)})`;
  }
  let text = "";
  let copied = node.start;
  for (const child of childrenOf(node)) {
    if (child.start < copied) continue; // a shorthand property holds its name twice
    const isTest =
      node.type === "SwitchStatement" ? child === node.discriminant : "test" in node && child === node.test;
    text += source.slice(copied, child.start) + (isTest ? `$.known${code(child)}` : rewrite(child, source));
    copied = child.end;
  }
  return text + source.slice(copied, node.end);
}

function childrenOf(node: AnyNode): AnyNode[] {
  return Object.values(node)
    .flat()
    .filter((value): value is AnyNode => typeof value === "object" && value !== null && "type" in value)
    .sort((a, b) => a.start - b.start || b.end - a.end);
}
