import { contourTask } from "./contour/task.ts";
import { projectionTask, sliceTask } from "./plane/tasks.ts";
import { regionsTask } from "./regions/task.ts";

export {
  type Contour,
  type ContourOptions,
  contour,
  defaultIsovalue,
  type Isosurface,
  requireKnownFaces,
  withSolidOutside,
} from "./contour/contour.ts";
export { componentsOf, joinMeshes, type Mesh, measureMesh } from "./contour/mesh.ts";
export { findSurface } from "./contour/surface.ts";
export { formatPolyData, seriesOf } from "./contour/vtk.ts";
export type { ProjectionOptions, SliceOptions } from "./plane/options.ts";
export { drawPlane, type PictureOptions } from "./plane/picture.ts";
export { type Plane, project, slice } from "./plane/slice-and-project.ts";
export { type Block, findRegions, type RegionOptions, type Regions, saveRegions } from "./regions/regions.ts";
export const extractTasks = {
  slice: sliceTask,
  projection: projectionTask,
  contour: contourTask,
  regions: regionsTask,
};
