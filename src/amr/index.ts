export { Array3, batchCopies, type ReadonlyArray3 } from "./grid/array3.ts";
export { type BoundaryCondition, type BoundaryRule, fillPhysicalBoundary } from "./grid/boundary.ts";
export { AXES, Box, type IntVect, intVect, perAxis, type RealVect } from "./grid/box.ts";
export { BoxArray, type ChopOptions } from "./grid/box-array.ts";
export { Redistribution, type RedistributionOptions } from "./grid/box-redistribution.ts";
export { CopyPlan, type CopyPlanOptions, type CopyRecord, type StagedCopy } from "./grid/copy-plan.ts";
export { coarsened, ratioBetween, uncoveredIn } from "./grid/coverage.ts";
export { DistributionMap } from "./grid/distribution-map.ts";
export { Fab } from "./grid/fab.ts";
export { Geometry, type GeometryOptions, type PackedGeometry } from "./grid/geometry.ts";
export { joinBoxes } from "./grid/join-boxes.ts";
export { largeArray } from "./grid/large-array.ts";
export { type Layout, memoize } from "./grid/layout.ts";
export { MultiFab, type MultiFabOptions } from "./grid/multifab.ts";
export { findNonFinite } from "./grid/non-finite.ts";
export { Scratch } from "./grid/scratch.ts";
export { layerOutside, SIDES, type Side } from "./grid/sides.ts";
export { type FormulaKernel, kernel } from "./kernels/kernel.ts";
export { table } from "./kernels/table.ts";
export type { Field, Formula, KernelRun, Place } from "./kernels/types.ts";
export { Amr, type AmrClock } from "./levels/amr.ts";
export { AmrLevel, type LevelContext } from "./levels/amr-level.ts";
export { sumDown } from "./levels/coarse-fine/averaging.ts";
export { firstLayout } from "./levels/hierarchy.ts";
export type { AmrParameters, PerLevel, TagRule } from "./levels/parameters.ts";
export { Profile } from "./levels/profile.ts";
export { DEFAULT_MAX_GRID_SIZE, GridError } from "./levels/regrid/grid-rules.ts";
export { checkGrids } from "./levels/regrid/new-grids.ts";
export { busiestShare, type Workload } from "./levels/regrid/workload.ts";
export type { Simulation, TimeStepRules } from "./levels/simulation.ts";
export { StateData, type StateOptions } from "./levels/state-data.ts";
export type { Subcycling } from "./levels/subcycling.ts";
export { checkAddedParticles, leastRepeatedId } from "./particles/added-particles.ts";
export { CLOUD, meanOverCloud, OWN_CELL, ownCellOf, ownCellUniforms, POSITION } from "./particles/cloud.ts";
export { CloudInCell, copiesOf, type ParticleCopies } from "./particles/cloud-in-cell.ts";
export { asRow, extentOf, largestMagnitude, particleRange, positionRows } from "./particles/columns.ts";
export { PARTICLE_BASICS, ParticleContainer } from "./particles/particle-container.ts";
export { redistribute as redistributeParticles } from "./particles/particle-exchange.ts";
export { ParticleTile, positionsOf } from "./particles/particle-tile.ts";
export { PARTICLE_TILE } from "./particles/particles.kernel.ts";
export { type Attributes, type CosmologyParameters, redshiftOf, type UvRates } from "./snapshot/attributes.ts";
export { cutByBoundary, setCellVolumes, setMovedCells } from "./snapshot/cell-volumes.ts";
export { type FieldSummary, requireFinite, requireScale, summarize, totalVolume } from "./snapshot/field-summary.ts";
export {
  axisOf,
  CELL_CENTER,
  CELL_VOLUME,
  gridShapeOf,
  hasUniformCells,
  isPeriodicityRefusal,
  isPeriodicityUnknown,
  isRectilinear,
  joinedAxes,
  METRIC_FIELDS,
  refuseUnknownPeriodicity,
  requireRectilinear,
  requireUniformCells,
  storedMetricFields,
} from "./snapshot/grid-shape.ts";
export {
  cellsPerCoarseCell,
  combineFields,
  forEachLeafRowOf,
  sumOverLevels,
  withField,
  withSolidFilled,
} from "./snapshot/leaf-cells.ts";
export {
  type DerivedField,
  type FieldInfo,
  type KernelField,
  type Needs,
  Snapshot,
  type SnapshotHeader,
  type SnapshotLevel,
  type SnapshotSource,
  type SpeciesInfo,
  UnknownFieldError,
} from "./snapshot/snapshot.ts";
export { copyHeader, copySnapshot } from "./snapshot/snapshot-copy.ts";
