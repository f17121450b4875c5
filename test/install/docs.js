// npm run test:docs: runs the shell blocks of the README and the tutorials as they are written, in a copy of the
// checkout. Each block starts in the folder where the one before it ended.
import { cpSync, existsSync, readFileSync, symlinkSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { hasTransport, pythonWith } from "../support/optional.js";
import { project } from "../support/process.js";
import { check, run, temporaryFolder, usersEnvironment } from "./support.js";

const PAGES = ["README.md", "docs/shallow-water.md", "docs/suites.md", "docs/first-run.md", "docs/plotfiles.md"];

const scratch = temporaryFolder();
let cwd = join(scratch, "boxcar");
const tracked = run(["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"], { cwd: project("") });
for (const path of [...tracked.split("\0").filter((path) => path && existsSync(project(path))), "dist"])
  cpSync(project(path), join(cwd, path), { recursive: true });
symlinkSync(project("node_modules"), join(cwd, "node_modules"));

const python = pythonWith("astropy", "numpy");
const env = {
  ...usersEnvironment(),
  OMPI_ALLOW_RUN_AS_ROOT: "1",
  OMPI_ALLOW_RUN_AS_ROOT_CONFIRM: "1",
  OMPI_MCA_rmaps_base_oversubscribe: "1",
};
if (python?.startsWith("/")) env.PATH = [dirname(process.execPath), dirname(python), env.PATH].join(delimiter);

/** The suite is a stage of its own. */
const skipped = [/^npm test\b.*/gm, ...(hasTransport("openmpi") ? [] : [/^mpirun .*/gm])];

for (const page of PAGES) {
  const blocks = [...readFileSync(project(page), "utf8").matchAll(/^```sh\n([\s\S]*?)^```/gm)];
  if (blocks.length === 0) throw new Error(`${page} has no commands`);
  for (const [, block] of blocks) {
    if (!python && /^python3 /m.test(block)) continue;
    const script = skipped.reduce((text, pattern) => text.replace(pattern, ""), block);
    check(`${page}: ${block.split(/ +#|\n/)[0]}`, () => {
      cwd = run(["bash", "-euo", "pipefail", "-c", `{\n${script}\n} >&2; pwd`], { cwd, env }).trim();
    });
  }
}
