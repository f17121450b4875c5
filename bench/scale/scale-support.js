// One rank's plans in a job whose other ranks do not exist.
import { CopyPlan } from "#src/amr/index";
import { Communicator } from "#src/comm/index";
import { Pencils } from "#src/solvers/fft/pencils";
import { Plane } from "#src/solvers/fft/plane";
import { Fft } from "#src/solvers/index";

/** As many as the hydrodynamics needs. */
const GHOSTS = 4;

/** It has no way to send. */
export const rankAlone = (rank, size) => Communicator.over({ rank, size });

export const ghostPlanOf = ({ rank }, layout, geometry) =>
  CopyPlan.between(layout, layout, rank, { geometry, targetGhosts: GHOSTS, inPlace: true });

/** The transform itself, and the copies from the boxes to its pencils and back. */
export function fftPlansOf(comm, layout, { domain }) {
  const pencils = new Pencils(comm, domain, Plane);
  const [there, back] = [
    CopyPlan.between(layout, pencils.layout, comm.rank),
    CopyPlan.between(pencils.layout, layout, comm.rank),
  ];
  return { fft: new Fft(comm, domain), pencils, there, back };
}
