import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { expect, test } from "vitest";
import { boxcar, execute, project, scratchFolder } from "../../support/process.js";

function folderWith(files: Record<string, string>): string {
  const folder = scratchFolder();
  for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
  return folder;
}

test("JavaScript that imports TypeScript is told how to be named", async () => {
  const cwd = folderWith({ "a.js": 'export { default } from "./b.ts";', "b.ts": "export default 1 as number;" });
  const { status, stderr } = await boxcar(["exec", "a.js"], { cwd });
  // Later versions of Node strip types themselves.
  const cause = process.features.typescript ? "must `export default defineSimulation" : "must itself be a .ts file";
  expect([status, stderr]).toEqual([2, expect.stringContaining(cause)]);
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
      for (const name of ["plain.js", "typed.ts", "mixed.js"]) console.log((await loadUserModule(name)) === Box);
      console.log(await loadUserModule("schema.js"));`,
  });
  expect(await execute([process.execPath, "main.mjs"], { cwd })).toMatchObject({ stdout: "true\n".repeat(4) });
});
