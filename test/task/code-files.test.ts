// Which files make up a task's code, and what happens when one is edited while a job runs.
import { appendFileSync, mkdirSync, realpathSync, writeFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { expect, test } from "vitest";
import { defineTask, filesOfCode } from "#src/task/index";
import { requireUnchanged } from "#src/task/task-files";
import { scratchFolder } from "../support/process.js";

function folderWith(files: Record<string, string>): string {
  const folder = realpathSync(scratchFolder());
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
  return folder;
}

/** The first file is the main one. It reaches all the others but those called "unused". */
test.each<Record<string, string>>([
  {
    "task.mjs": `import "./a.mjs"; import "unused"; const load = createRequire(import.meta.url);
      // import "./unused.mjs";
      export const run = () => load("./b") + createRequire(import.meta.url)("./c.json") + write("./unused.json");`,
    "a.mjs": "export * from './task.mjs';",
    "b.js": "require(`./lib/d.cjs`); require('./absent.js');",
    "c.json": "1",
    "lib/d.cjs": "",
    "unused.mjs": "",
    "unused.json": "",
    "node_modules/unused/index.js": "",
  },
  {
    "plot.py": "import os, a as b\n# import unused\ndef f():\n  from pack.inner import (\n    c,  # unused\n    g)\n",
    "a.py": "try: import e\nexcept: importlib.import_module('h')",
    "e.py": "",
    "h.py": "",
    "pack/__init__.py": "",
    "pack/inner/c.py": "from .. import d\nfrom .f import x",
    "pack/inner/f.py": "",
    "pack/d.py": "",
    "pack/unused.py": "",
    "unused.py": "",
  },
  {
    run: '#!/bin/sh\n# unused.sh\n. ./common.sh\npython3 "$HERE/plot.py" > unused.log',
    "common.sh": "",
    "plot.py": "import a",
    "a.py": "",
    "unused.sh": "",
    "unused.log": "",
  },
])("code is a file and all of the user's that it loads: %#", (files) => {
  const folder = folderWith(files);
  const names = Object.keys(files);
  const found = filesOfCode(join(folder, names[0])).map((file) => relative(folder, file));
  expect(found.sort()).toEqual(names.filter((name) => !name.includes("unused")).sort());
});

function command(...words: string[]) {
  const files = new Map();
  const task = { name: "mine", source: { kind: "command", words }, analysis: {}, options: {} };
  return { files, fingerprint: defineTask(task, files).fingerprint };
}

test("a command's fingerprint has its script's modules, and no product is made once they differ", () => {
  const folder = folderWith({ "plot.py": "import helper", "helper.py": "x = 1" });
  const words = ["python3", "-u", join(folder, "plot.py")];
  const first = command(...words);
  writeFileSync(join(folder, "helper.py"), "x = 2");
  expect(command(...words).fingerprint).not.toBe(first.fingerprint);
  for (const moment of ["before", "after"])
    expect(() => requireUnchanged(first.files, moment)).toThrow(/helper\.py has changed since this job began/);
  writeFileSync(join(folder, "helper.py"), "x = 1");
  requireUnchanged(first.files, "before");
  expect(command(...words).fingerprint).toBe(first.fingerprint);
});

test("a program's first argument may be its own log, but may not be edited between its runs", () => {
  const path = join(folderWith({ notes: "" }), "notes");
  const [writer, reader] = [command("program", path), command("program", path)];
  appendFileSync(path, "a line\n");
  requireUnchanged(writer.files, "after");
  requireUnchanged(writer.files, "before");
  expect(() => requireUnchanged(reader.files, "before")).toThrow("notes has changed");
});
