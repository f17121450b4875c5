import { expect, test } from "vitest";
import { readExternalTasks } from "#src/attach/external-task-file";
import { ExternalTasks } from "#src/attach/service/external-tasks";
import { project } from "../support/process.js";

test("tasks of format 1 that a job brought take the first step at or past a redshift, with those that they use", () => {
  const outDir = project("test/fixtures/attached-tasks-format-1");
  const header = {
    step: 0,
    time: 0,
    attributes: { scaleFactor: 0.1 },
    fields: [{ name: "density", unit: "" }],
    species: [],
  };
  const listed = readExternalTasks(outDir, { attached: [], others: [] });
  const externalTasks = new ExternalTasks({ outDir, header, listed, waitSeconds: 600, workers: { addTask() {} } });
  const dueAt = (redshift, step, isLast = false) =>
    externalTasks
      .dueAt({ step, time: step, scaleFactor: 1 / (1 + redshift) }, isLast)
      .map(({ task }) => task)
      .join(" ");
  const due = [9, 4, 3, 2.5, 2.2, 1, 0.5].map((redshift, step) => dueAt(redshift, step));
  const again = dueAt(0.5, 6, true);
  externalTasks.close();
  expect([due, again]).toEqual([["", "", "halos tree", "", "halos", "halos tree", ""], "halos tree"]);
  expect(externalTasks.reasonToRefuse([listed[1]])).toContain("tree uses halos, which this job does not bring");
});
