import { chmodSync, existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { Communicator } from "#src/comm/index";
import { Deck } from "#src/io/index";
import { commandAnalysis } from "#src/task/command/command";
import { readCommand } from "#src/task/command/read-command";
import { withoutLauncher } from "#src/task/command/run-program";
import { sampleSnapshot } from "../io/sample.js";
import { survivorsOf } from "../support/descendants.js";
import { open } from "../support/leaves.js";
import { hasTransport, IS_FULL } from "../support/optional.js";
import { filesUnder, project, scratchFolder } from "../support/process.js";
import { ledgerOf, linesOf, on, runIn, stepsOf, words } from "../support/runs.js";

/** Runs a shell script as a task. It has the plotfile in $1 and the folder in $2, and may note process ids in $0. */
function attempt(script, { options = {}, deadline = Infinity } = {}) {
  const [folder, notes] = [scratchFolder(), join(scratchFolder(), "a; $(b) 'c'")];
  const comm = Communicator.solo();
  const context = { snapshot: sampleSnapshot(comm), comm, options, out: { folder: () => folder }, deadline };
  let error: string | undefined;
  try {
    commandAnalysis(["/bin/sh", "-c", script, notes]).run(context);
  } catch ({ message }) {
    error = message;
  }
  const started = existsSync(notes) ? linesOf(readFileSync(notes, "utf8")).map(Number) : [];
  return { error, folder, products: readdirSync(folder), started };
}

/** A child, and a grandchild that has left both its parent and its session. Neither heeds SIGTERM. */
const STRAYS = `(trap '' TERM; sleep 300 & echo $! >> "$0"; setsid sleep 300 & echo $! >> "$0")`;

test("the program gets the chosen data and an empty folder, and only what it writes there is kept", () => {
  const copy = 'test -z "$(ls -A "$2")" && cp -r "$1" "$2"';
  const [all, some] = [{}, { fields: ["doubled"], particles: [] }].map((options) => attempt(copy, { options }));
  expect(all).toMatchObject({ error: undefined, products: ["plt00012"] });
  const names = ({ folder }) => {
    const { fields, species } = open(join(folder, "plt00012"));
    return [...fields, ...species].map(({ name }) => name);
  };
  expect([names(all), names(some)]).toEqual([["density", "x velocity", "Y(H2)", "DM"], ["doubled"]]);
});

test.each([
  ["succeeds", "true", undefined],
  ["fails", 'touch "$2/half"; seq 20 >&2; exit 3', /^sh exited with status 3; its standard error ends:\n9\n.*\n20$/s],
  ["is killed", 'touch "$2/half"; kill -KILL $$', /^sh was killed by SIGKILL$/],
])("a program that %s leaves no process and no partial products", (_, script, message) => {
  const { error, products, started } = attempt(`${STRAYS}; ${script}`);
  expect({ error, products }).toEqual({ error: message && expect.stringMatching(message), products: [] });
  expect(started).toHaveLength(2);
  expect(survivorsOf(started)).toEqual([]);
});

test.runIf(IS_FULL)("a program that runs past the deadline is ended, though it ignores SIGTERM", () => {
  const script = `trap '' TERM; echo $$ >> "$0"; ${STRAYS}; touch "$2/half"; sleep 300`;
  const { error, products, started } = attempt(script, { deadline: Date.now() + 1500 });
  expect({ error, products }).toEqual({ error: "sh ran out of time", products: [] });
  expect(started).toHaveLength(3);
  expect(survivorsOf(started)).toEqual([]);
});

test("programs and scripts are sought beside the deck, and what is missing is named", () => {
  const folder = scratchFolder();
  for (const name of ["my.py", "tool", "density"]) writeFileSync(join(folder, name), "#!/no/such/shell\n");
  chmodSync(join(folder, "tool"), 0o755);
  const read = (line) => readCommand(Deck.parse(`c = ${line}`, join(folder, "inputs")), "c");
  const [tool, script] = ["tool", "my.py"].map((name) => join(folder, name));
  expect(read("tool -u my.py density out.py 0.5")).toEqual([tool, "-u", script, "density", "out.py", "0.5"]);
  expect(read("./tool package.json")).toEqual([tool, "package.json"]);
  expect(read("sh")).toEqual([expect.stringMatching(/^\/.*bin\/sh$/)]);
  expect(() => read("my.py")).toThrow(`${script} is not executable`);
  expect(() => read("sh yours.py")).toThrow(join(folder, "yours.py"));
  expect(() => read('"sh my.py"')).toThrow("do not put the whole command in quotes");
  expect(() => read('""')).toThrow("expected a program");
  const comm = Communicator.solo();
  const context = { snapshot: sampleSnapshot(comm), comm, options: {}, out: { folder: scratchFolder } };
  expect(() => commandAnalysis([tool]).run({ ...context, deadline: Infinity })).toThrow("the interpreter in its first");
});

test("Slurm's step is hidden from the program, and the user's own settings are not", () => {
  const own = { PATH: "/bin", SLURM_JOB_ID: "7", OMPI_ALLOW_RUN_AS_ROOT: "1" };
  expect(withoutLauncher({ ...own, SLURM_PROCID: "0", SLURM_STEP_NUM_TASKS: "4", PMIX_RANK: "0" })).toEqual(own);
  expect(withoutLauncher({ OMPI_MCA_btl: "self" })).toEqual({ OMPI_MCA_btl: "self" });
});

/** A folder with a deck for the toy simulation, and beside it a script for the task `mine`. */
function deckWith(script) {
  const cwd = scratchFolder();
  mkdirSync(join(cwd, "case"));
  writeFileSync(join(cwd, "case/mine.sh"), script);
  const keys = "max_step = 1\namr.n_cell = 8 8 8\ngeometry.is_periodic = 1 1 1\nanalysis.tasks = mine\n";
  writeFileSync(join(cwd, "case/inputs"), `${keys}analysis.mine.command = sh mine.sh\n`);
  return cwd;
}

const toy = (line) => ["exec", project("test/run/programs/toy.js"), "case/inputs", ...words(line)];

test.runIf(IS_FULL)(
  "the products are the same in situ, on sidecars and offline, and no program is taken for a rank",
  async () => {
    const script = 'cp -r "$1" "$2"; env | grep -E "^(OMPI_(COMM|MCA)|PMIX?_|HYDI_)" > "$2/launcher"; true';
    const first = await runIn(toy("amr.plot_int=1"), { cwd: deckWith(script) });
    expect(first).toMatchObject({ status: 0, stderr: expect.not.stringContaining("warning") });
    const expected = filesUnder(join(first.out, "analysis"));
    expect(expected).toMatchObject({ "mine/00001/launcher": "", "mine/00001/plt00001/Header": expect.any(String) });
    const others = [
      [toy("amr.max_grid_size=4 --sidecars 2"), "openmpi"],
      [["analyze", first.out, "--deck", "case/inputs"], "mpich"],
    ];
    for (const [args, transport] of others) {
      const [flags, options] = hasTransport(transport) ? [[], on(transport, 3)] : [["--ranks", "3"], {}];
      const { status, out } = await runIn([...args, ...flags], { cwd: deckWith(script), ...options });
      expect([status, filesUnder(join(out, "analysis"))]).toEqual([0, expected]);
    }
  },
);

test.runIf(IS_FULL)(
  "a missing program stops the run before step 0, and a failing one fails its task alone",
  async () => {
    const missing = await runIn(toy("analysis.mine.command=no-such-python"), { cwd: deckWith("") });
    expect(missing).toMatchObject({ status: 2, stderr: expect.stringContaining('no program "no-such-python"') });
    expect(existsSync(join(missing.cwd, "reached-1"))).toBe(false);

    const script = 'touch "$2/half"; case "$1" in *0) echo no good >&2; exit 4;; esac';
    const { status, out } = await runIn(toy("--ranks 2"), { cwd: deckWith(script) });
    expect([status, stepsOf(out, "mine")]).toEqual([1, ["00001"]]);
    expect(ledgerOf(out).find((entry) => entry.status === "failed").error).toMatch(/status 4.*\nno good$/);
  },
);

test.runIf(IS_FULL)(
  "the deck's time limit fails the task of a program that hangs, on a sidecar and offline",
  async () => {
    const limits = words("analysis.mine.timeout=1 analysis.mine.retries=0");
    const hang = (args) => runIn([...args, ...limits], { cwd: deckWith("sleep 300") });
    const live = await hang(toy("max_step=0 amr.plot_int=1 --compute 1 --sidecars 1"));
    const offline = await hang(["analyze", live.out, "--deck", "case/inputs"]);
    for (const { status, out } of [live, offline]) {
      expect([status, stepsOf(out, "mine")]).toEqual([1, []]);
      expect(ledgerOf(out).find((entry) => entry.status === "failed").error).toMatch(/time/);
    }
  },
);

test.runIf(IS_FULL)("the program does not outlive a Boxcar that is killed", async () => {
  const running = runIn(toy(""), { cwd: deckWith("sleep 300 & echo $$ $! > ids; mv ids started; wait") });
  const read = () => words(readFileSync(join(running.cwd, "started"), "utf8")).map(Number);
  const started = await vi.waitFor(read, 60_000);
  expect(survivorsOf(started)).toHaveLength(2);
  running.child.kill("SIGKILL");
  await running;
  expect(survivorsOf(started)).toEqual([]);
});
