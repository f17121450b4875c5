import { keySections } from "./deck-keys.js";
import { pythonTasks } from "./python-tasks.js";
import { reference } from "./reference.js";
import { surface } from "./surface.js";

/** What each generated file should hold, by its path in the checkout. */
export async function generatedFiles() {
  const sections = await keySections();
  return {
    "docs/reference.md": reference(sections),
    "test/surface.txt": surface(sections),
    "clients/python/boxcar/_tasks.py": await pythonTasks(),
  };
}
