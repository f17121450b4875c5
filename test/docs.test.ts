// The manual and the listing of the public surface, held against the code.
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { posix } from "node:path";
import { expect, test } from "vitest";
import { keySections } from "../scripts/generate/deck-keys.js";
import { generatedFiles } from "../scripts/generate/files.js";
import { project } from "./support/process.js";

const read = (path: string) => readFileSync(project(path), "utf8");
const filesIn = (folders: string[], ending: string) =>
  folders
    .flatMap((top) => readdirSync(project(top), { recursive: true }).map((file) => `${top}/${file}`))
    .filter((path) => path.endsWith(ending));

const pages = ["README.md", "CHANGELOG.md", ...filesIn(["docs", "examples"], ".md")];
const proseOf = (page: string) => read(page).replace(/^```[\s\S]*?^```/gm, "");
const linksIn = (page: string) =>
  [
    ...proseOf(page)
      .replace(/`[^`\n]*`/g, "")
      .matchAll(/\]\(([^)\s]+)\)/g),
  ].map(([, link]) => link);

/** As GitHub makes them. */
const anchorsOf = (page: string) =>
  [...proseOf(page).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\p{L}\p{N} _-]/gu, "")
      .replaceAll(" ", "-"),
  );

function leadsSomewhere(page: string, link: string): boolean {
  const [file, anchor] = link.split("#");
  const target = file ? posix.join(posix.dirname(page), file) : page;
  return existsSync(project(target)) && (anchor === undefined || anchorsOf(target).includes(anchor));
}

test("every link and anchor leads somewhere", () => {
  const tried = ["#limits", "docs/formats.md#boxcarjson", "#nowhere", "docs/nowhere.md"];
  expect(tried.map((link) => leadsSomewhere("README.md", link))).toEqual([true, true, false, false]);
  const broken = pages.flatMap((page) =>
    linksIn(page).flatMap((link) => (/^https?:/.test(link) || leadsSomewhere(page, link) ? [] : `${page}: ${link}`)),
  );
  expect(broken).toEqual([]);
});

test("every file of the project that the manual names is there", () => {
  const path = /(?<![\w/])(?:src|apps|test|bench|scripts|validation)\/[\w./-]+\.(?:ts|js|py)\b/g;
  const named = pages.flatMap((page) => read(page).match(path) ?? []);
  expect(named).toContain("src/sidecar/policies.ts");
  expect(named.filter((file) => !existsSync(project(file)))).toEqual([]);
});

test("the README lists every page", () => {
  const listed = linksIn("README.md");
  expect(filesIn(["docs"], ".md").filter((page) => !listed.includes(page))).toEqual([]);
});

test("the reference and the public surface are as checked in", async () => {
  for (const [path, text] of Object.entries(await generatedFiles()))
    expect(text, `${path} differs: if that is meant, run npm run generate`).toBe(read(path));
});

test("the reference has every key that the source reads, and a meaning for each", async () => {
  const { deck, tasks } = await keySections();
  const rows = [...deck, ...tasks].flatMap(({ rows }) => rows);
  expect(rows.filter(({ meaning }) => !meaning)).toEqual([]);

  const source = filesIn(["src", "apps", "analysis"], ".ts").map(read).join("\n");
  const found = (pattern: RegExp) => [...new Set([...source.matchAll(pattern)].map(([, name]) => name))];
  const keys = found(/[dD]eck\.(?:string|number|integer|boolean|file)\w*\("([\w.]+)"/g);
  expect(keys).toContain("amr.restart");
  expect(keys.filter((key) => !rows.some((row) => row.key === key))).toEqual([]);

  const listing = read("scripts/generate/deck-keys.js");
  const unlisted = found(/[dD]eck\.read\([^,()]+, (\w+Keys)\)/g).filter((name) => !listing.includes(` ${name}"`));
  // It is part of a listed schema.
  expect(unlisted.sort()).toEqual(["cadenceKeys"]);
});
