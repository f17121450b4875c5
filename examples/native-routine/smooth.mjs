// Calls a C or Fortran routine on each Fab, with no copy. In a folder where boxcar-amr and koffi are installed:
//
//   cc -O2 -shared -fPIC smooth.c -o libsmooth.so    # or: gfortran -O2 -shared -fPIC smooth.f90 -o libsmooth.so
//   node smooth.mjs
import { Communicator } from "boxcar-amr";
import { Box, BoxArray, DistributionMap, Geometry, MultiFab } from "boxcar-amr/amr";
import koffi from "koffi";

const smooth = koffi
  .load("./libsmooth.so")
  .func("void smooth(int *lo, int *hi, double *a, int *alo, int *ahi, double *b, int *blo, int *bhi)");

/** An array's own box includes its ghost cells. */
const withBounds = ({ data, box }) => [data, box.lo, box.hi];

const geometry = new Geometry(Box.ofSize(16));
const boxes = BoxArray.chop(geometry.domain, { maxGridSize: 8 });
const comm = Communicator.solo();
const rough = new MultiFab(comm, boxes, DistributionMap.balanced(boxes, comm.size), { ghosts: 1 });
const smoothed = rough.like({ ghosts: 0 });
rough.setEach((i) => i * i);
rough.fillBoundary(geometry);

for (const fab of rough.localFabs()) {
  smooth(fab.box.lo, fab.box.hi, ...withBounds(fab.read()), ...withBounds(smoothed.fab(fab.index).write()));
}
console.log(`sum ${rough.sum()} -> ${smoothed.sum()}, greatest ${rough.max()} -> ${smoothed.max()}`);
