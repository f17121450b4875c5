// Tasks that read plotfiles: that they repeat what they did in situ, and what a deck may say of its inputs.
import { join } from "node:path";
import { expect, test } from "vitest";
import { filesUnder, project } from "../support/process.js";
import { runIn, words } from "../support/runs.js";

test("a plotfile that has every derived field gives the products of its run, byte for byte", async () => {
  const deck = project("test/run/lya.inputs");
  const tasks = words("analysis.tasks=gimlet regions fragments analysis.regions.where=density>mean(density)");
  const run = await runIn(["run", deck, ...tasks, ...words("amr.n_cell=8 8 8 amr.derive_plot_vars=ALL")]);
  const offline = await runIn(["analyze", run.out, ...tasks, "--deck", deck]);
  expect([run.status, offline.status], run.stderr + offline.stderr).toEqual([0, 0]);
  expect(filesUnder(join(run.out, "plt00003")).Header).toContain("\nx_velocity\n");
  const [inSitu, again] = [run, offline].map(({ out }) => filesUnder(join(out, "analysis")));
  expect(Object.keys(inSitu)).toContain("regions/00003/plt00003/Header");
  expect(Object.keys(again)).toEqual(Object.keys(inSitu));
  expect(Object.keys(inSitu).filter((name) => inSitu[name] !== again[name])).toEqual([]);
});
