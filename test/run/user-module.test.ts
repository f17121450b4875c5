import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { expect, test } from "vitest";
import { helpFor } from "#src/run/user-module-needs";
import { execute, project, scratchFolder } from "../support/process.js";

function folderWith(files: Record<string, string>): string {
  const folder = scratchFolder();
  for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
  return folder;
}

test.each([
  ['import { z } from "boxcar-amr"; import "node:fs"; import "zod"; export * from "./b.js";', "hooks"],
  ['import "./b.js"; import "./a.js";', "hooks"],
  ['import "./b";', "tsx"],
  ['import "./c.js";', "tsx"],
  ["export { c } from './c.ts';", "tsx"],
  ['import "./d.js";', "tsx"],
  ['import "some-package";', "tsx"],
  ["export default await import(name);", "tsx"],
  ["module.exports = {};", "tsx"],
])("tsx is spared only where Node surely needs no help: %s", (text, expected) => {
  const folder = folderWith({ "a.js": text, "b.js": "export {};", "c.ts": "export {};", "d.js": 'import "./c.ts";' });
  expect(helpFor(pathToFileURL(join(folder, "a.js")))).toBe(expected);
});

test("hooks are spared only where Node finds the running Boxcar, and takes the file for a module", () => {
  const files = { "a.js": 'import "node:fs";', "b.js": 'import "boxcar-amr";', "c.js": 'import "zod";' };
  const help = (type: string, name: string) =>
    helpFor(join(folderWith({ ...files, "package.json": JSON.stringify({ type }) }), name));
  expect(Object.keys(files).map((name) => help("module", name))).toEqual(["nothing", "hooks", "hooks"]);
  expect(help("commonjs", "a.js")).toBe("hooks");
  expect(helpFor(join(folderWith({ ...files, "package.json": '\ufeff{"type": "module"}' }), "a.js"))).toBe("nothing");
  expect(helpFor(project("test/run/toy.js"))).toBe("nothing");
});

test("TypeScript loads after plain JavaScript, and both get the running Boxcar", async () => {
  const cwd = folderWith({
    "package.json": '{"type": "commonjs"}',
    "plain.js": 'export { Box as default } from "boxcar-amr/amr";',
    "typed.ts": 'import { Box } from "boxcar-amr/amr";\nexport default Box as unknown;',
    "schema.js": 'import { z } from "zod"; import * as b from "boxcar-amr"; export default z === b.z;',
    "mixed.js": 'export { default } from "./typed.ts";',
    "main.mjs": `import { loadUserModule } from "${pathToFileURL(project("dist/src/run/index.js"))}";
      import { Box } from "${pathToFileURL(project("dist/src/amr/grid/box.js"))}";
      for (const name of ["plain.js", "mixed.js", "typed.ts"]) console.log((await loadUserModule(name)) === Box);
      console.log(await loadUserModule("schema.js"));`,
  });
  expect(await execute([process.execPath, "main.mjs"], { cwd })).toMatchObject({ stdout: "true\n".repeat(4) });
});
