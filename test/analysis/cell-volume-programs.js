import { findRegions } from "#analysis/extracts/index";
import { findFragments } from "#analysis/fragments/index";
import { pdf } from "#analysis/gimlet/index";
import { moments } from "#analysis/moments/index";
import { findHalos } from "#analysis/reeber/index";
import { findCatalogs } from "#analysis/reeber/tree/source";
import { summarize } from "#src/amr/index";
import { openInput } from "#src/io/index";

/** All that weights cells by their volume, for each plotfile. */
export function measure(comm, { paths }) {
  return paths.map((path) => {
    const snapshot = openInput(comm, path, { periodic: [false, true, true] });
    const options = {
      field: "density",
      absolute: true,
      integrals: [],
      means: ["density"],
      connectivity: 14,
      minCells: 1,
    };
    return {
      summary: summarize(snapshot, "density"),
      pdf: pdf(snapshot, { bins: 4, weight: "mass" }),
      moments: moments(snapshot),
      halos: findHalos(snapshot, { ...options, boundary: 1.7 }),
      fromTree: findCatalogs(snapshot, { ...options, boundary: [1.7, 1.9] })?.[0],
      fragments: findFragments(snapshot, { threshold: 1.7, absolute: true }),
      fraction: findRegions(snapshot, { where: "density > 1.99", block: 2 }).fraction,
    };
  });
}
