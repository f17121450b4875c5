import { expect, test } from "vitest";
import { hasTransport, IS_LONG } from "../../support/optional.js";
import { on, runToy } from "../../support/runs.js";

const OVER_TCP = { UCX_TLS: "tcp,self", MPIR_CVAR_NOLOCAL: "1" };
const PATIENCE_MS = 30_000;

// Sidecars make some pairs of processes send one way only. After a mere barrier, MPICH 4.0 hangs in one run in ten.
test.runIf(IS_LONG && hasTransport("mpich"))("jobs with sidecars end, under MPICH over TCP", async () => {
  for (let round = 0; round < 40; round++) {
    const running = runToy("--sidecars 2", { ...on("mpich", 4), env: OVER_TCP });
    const timer = setTimeout(() => running.child.kill("SIGKILL"), PATIENCE_MS);
    const { status, stderr } = await running;
    clearTimeout(timer);
    expect(status, `round ${round}: ${stderr}`).toBe(0);
  }
});
