import { spawnSync } from "node:child_process";
import { expect, test } from "vitest";
import { project } from "../support/process.js";

test("with its output sent to the null device, a command that has loaded koffi ends in silence", () => {
  const words = ["--require", "koffi", project("bin/boxcar.js"), "config", "--python-path"];
  const ended = spawnSync(process.execPath, words, {
    cwd: project("."),
    stdio: ["ignore", "ignore", "pipe"],
    encoding: "utf8",
  });
  expect([ended.status, ended.stderr]).toEqual([0, ""]);
});
