// clients/python/boxcar/_tasks.py: a typed function for each built-in task, from the catalog and the options' schemas.
import { z } from "zod";
import { program } from "#src/cli/main";
import { catalog } from "#src/cli/ranks/catalog";

const WIDTH = 120;

/** By name in the library: what every function takes beside its task's options. */
const COMMON = {
  cellSize: ["float | Sequence[float]", "the cell size of an array, for all axes or for each (default: 1)"],
  periodic: ["bool | Sequence[bool]", "for an input that does not say, on all axes or on each; an array is by default"],
  volumeFraction: ["str", 'the field that has the open part of each cell, or "none" (default: vfrac or the like)'],
  allowMismatch: ["bool", "read a Gadget or SWIFT file whose particles do not fit its header"],
  ranks: ["int", "the threads that share the work (default: 1)"],
  out: ["PathLike", "a folder for the products, which otherwise stay in memory"],
};

const KEYWORDS = /^(and|as|class|def|del|else|for|from|global|if|import|in|is|lambda|not|or|pass|source|while|with)$/;

const inPython = (name) =>
  name
    .replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`)
    .replaceAll("-", "_")
    .replace(KEYWORDS, "$1_");

function literal(value) {
  if (Array.isArray(value)) return `[${value.map(literal).join(", ")}]`;
  return typeof value === "boolean" ? (value ? "True" : "False") : JSON.stringify(value);
}

/** The annotation for what a JSON schema accepts. */
function typeOf(json) {
  const choices = json.enum ?? (json.const === undefined ? undefined : [json.const]);
  if (choices) return `Literal${literal(choices)}`;
  const options = json.anyOf ?? json.oneOf ?? (Array.isArray(json.type) && json.type.map((type) => ({ type })));
  if (options) return [...new Set(options.map(typeOf))].join(" | ").replace(/(?<!^)(?:\] \| Literal\[)/g, ", ");
  if (json.type === "array") return `Sequence[${typeOf(json.prefixItems?.[0] ?? json.items)}]`;
  return { string: "str", boolean: "bool", integer: "int", number: "float" }[json.type] ?? "object";
}

function parameterOf(name, schema) {
  const json = z.toJSONSchema(schema, { io: "input", unrepresentable: "any" });
  const { success, data } = schema.safeParse(undefined);
  const meaning = schema.description ?? json.description ?? "";
  const hasDefault = data !== undefined && `${data}` !== "" && name !== "picture";
  return {
    name,
    type: schema.meta()?.file ? "PathLike" : typeOf(json),
    meaning: hasDefault ? `${meaning} (default: ${literal(data)})` : meaning,
    isRequired: !success,
  };
}

/** Lines of a docstring. */
function wrapped(text) {
  const lines = ["   "];
  for (const word of text.replaceAll("\\", "\\\\").replaceAll('"""', "'''").split(" ")) {
    if (`${lines.at(-1)} ${word}`.length > WIDTH) lines.push("       ");
    lines[lines.length - 1] += ` ${word}`;
  }
  return lines;
}

function summaryOf(type) {
  const command = program().commands.find((each) => each.name() === type);
  const text = command?.description().replace(/, (as an ECSV table|likewise)$/, "") || `run the task ${type}`;
  return `${text[0].toUpperCase()}${text.slice(1)}.`;
}

function functionOf(type, { options: schema, keepsState }) {
  // The option `periodic` is set through the common parameter. One that names another task has no meaning in a call.
  const own = Object.entries(schema?.shape ?? {})
    .filter(([name, option]) => name !== "periodic" && !option.meta()?.task)
    .map(([name, option]) => parameterOf(name, option));
  const clash = own.find(({ name }) => name in COMMON);
  if (clash)
    throw new Error(`the option ${clash.name} of ${type} has the name of a parameter of every Python function`);
  const common = Object.entries(COMMON).map(([name, [type, meaning]]) => ({ name, type, meaning }));
  const source = keepsState
    ? "the plotfiles of one run, in order, or their folder. The result is that of the last"
    : "an array indexed [x, y, z], a dictionary of such fields, or the path of a plotfile or another input";
  return [
    `def ${inPython(type)}(`,
    "    source: Source,",
    "    *,",
    ...[...own, ...common].map(
      ({ name, type, isRequired }) => `    ${inPython(name)}: ${type}${isRequired ? "" : " | None = None"},`,
    ),
    ") -> Result:",
    ...wrapped(`\u0000\u0000\u0000${summaryOf(type)}`).map((line) => line.replaceAll("\u0000", '"')),
    "",
    ...wrapped(`source: ${source}`),
    ...[...own, ...common].flatMap(({ name, meaning }) => wrapped(`${inPython(name)}: ${meaning}`)),
    '    """',
    "    return call(",
    `        "${type}",`,
    "        source,",
    ...(own.length > 0
      ? ["        {", ...own.map(({ name }) => `            "${name}": ${inPython(name)},`), "        },"]
      : ["        {},"]),
    ...common.map(({ name }) => `        ${name}=${inPython(name)},`),
    "    )",
  ].join("\n");
}

export async function pythonTasks() {
  const types = Object.keys(catalog.builtIn).sort();
  const functions = await Promise.all(types.map(async (type) => functionOf(type, await catalog.builtIn[type]())));
  const names = types.map(inPython).sort();
  const opening = [
    '"""A function for each built-in task. `npm run generate` writes this file from the tasks\' schemas."""',
    "",
    "# fmt: off",
    "from collections.abc import Sequence",
    "from typing import Literal",
    "",
    "from ._calling.call import PathLike, Source, call",
    "from ._calling.result import Result",
    "",
    "__all__ = [",
    ...names.map((name) => `    "${name}",`),
    "]",
  ];
  return `${[opening.join("\n"), ...functions].join("\n\n\n")}\n`;
}
