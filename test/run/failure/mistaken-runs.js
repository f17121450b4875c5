import { project } from "../../support/process.js";
import { runIn, words } from "../../support/runs.js";

const DECK = "amr.n_cell=8 8 8 amr.max_grid_size=4 geometry.is_periodic=1 1 1 max_step=4";

/** Runs mistaken.js on eight boxes, with the mistake of that name. */
export const runMistaken = (mistake, line = "", options = {}) =>
  runIn(
    ["exec", project("test/run/failure/mistaken.js"), ...words(`${DECK} mistake.name=${mistake} ${line}`)],
    options,
  );
