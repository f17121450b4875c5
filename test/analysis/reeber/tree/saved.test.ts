import { cpSync, readFileSync, rmSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { openTree, persistencePairs, queryHalos, saveTree } from "#analysis/reeber/index";
import { Communicator } from "#src/comm/index";
import { uniform } from "../../../support/hierarchy.js";
import { filesUnder, project, scratchFolder } from "../../../support/process.js";
import { onRanks } from "../../../support/ranks.js";
import { bruteForceHalos } from "../brute-force.js";
import { bruteForcePairs } from "./brute-force.js";
import { treeOf } from "./programs.js";
import { SAMPLE } from "./sample.js";

const FIXTURE = project("test/fixtures/tree-format-1");

test("a tree of format 1 is read, and still written", () => {
  const tree = openTree(Communicator.solo(), FIXTURE);
  const [{ halos }] = queryHalos(tree, { boundary: 2.5, absolute: true });
  expect(halos).toEqual(bruteForceHalos(SAMPLE));
  expect(halos.map(({ winds }) => winds)).toEqual(expect.arrayContaining([true, false]));
  expect(persistencePairs(tree).pairs).toEqual(bruteForcePairs(SAMPLE));
  expect([tree.snapshot.redshift, tree.snapshot.unitOf("density")]).toEqual([3, "solMass / Mpc3"]);

  const folder = join(scratchFolder(), "tree");
  saveTree(treeOf(Communicator.solo(), SAMPLE), folder);
  expect(filesUnder(folder)).toEqual(filesUnder(FIXTURE));
});

test("a damaged tree and a cell that is not finite are named, on every rank", async () => {
  const damaged = (file, harm) => {
    const folder = join(scratchFolder(), "tree");
    cpSync(FIXTURE, folder, { recursive: true });
    harm(join(folder, file));
    return folder;
  };
  const edited = (from, to) =>
    damaged("tree.json", (path) => writeFileSync(path, readFileSync(path, "utf8").replace(from, to)));
  const flipped = (at) =>
    damaged("tree.bin", (path) => {
      const bytes = readFileSync(path);
      bytes[(at + bytes.length) % bytes.length] ^= 1;
      writeFileSync(path, bytes);
    });
  const withCell = (bad) => uniform([16, 4, 4], (...cell) => (`${cell}` === "9,2,3" ? bad : 1), { options: {} });
  const cases = [
    [damaged("tree.json", rmSync), /tree\.json: cannot read the tree's description: it does not exist/],
    [damaged("tree.bin", rmSync), /tree\.bin: cannot read the tree's data: it does not exist/],
    [damaged("tree.json", (path) => truncateSync(path, 99)), /tree\.json: this is not valid JSON; .* build it again/],
    [damaged("tree.bin", (path) => truncateSync(path, 20)), /tree\.bin: .* lacks its index/],
    [
      damaged("tree.bin", (path) => truncateSync(path, 999)),
      /tree\.bin: the file ends after 999 bytes, and lacks some/,
    ],
    [edited('"format": 1', '"format": 2'), /tree\.json: this is format 2, .* update Boxcar/],
    [edited(/[\s\S]*/, "[]"), /tree\.json: expected "format": 1/],
    [edited('"levels"', '"level"'), /tree\.json: this does not list the levels/],
    [edited('"tiles": 2', '"tiles": 2e12'), /tree\.bin: .* lacks its index/],
    [edited('"connectivity": 14', '"connectivity": 6'), /tree\.json and the index of tree\.bin do not match/],
    [flipped(3), /the index of tree\.bin do not match their checksum/],
    [flipped(200), /tree\.bin: the nodes of the tile \(\(0,0,0\) \(3,3,2\).* of level 0 do not match their checksum/],
    [flipped(-40), /tree\.bin: the values of the tile \(\(8,4,2\).* of level 1 do not match/],
    [flipped(-4 - 8 * 32 - 40), /tree\.bin: the labels of the tile \(\(8,4,2\).* of level 1 do not match/],
    [withCell(Number.NaN), /^density is NaN in cell \(9, 2, 3\); a merge tree needs finite values/],
    [withCell(-Infinity), /^density is -Infinity in cell \(9, 2, 3\)/],
    [edited(/\n/g, "\r\n"), /^accepted$/],
  ];
  const inputs = cases.map(([input]) => input);
  const messages = cases.map(([, pattern]) => expect.stringMatching(pattern));
  expect(await onRanks(2, new URL("programs.js", import.meta.url), "refusals", { inputs })).toEqual([
    messages,
    messages,
  ]);
});
