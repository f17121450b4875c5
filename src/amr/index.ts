export { checkAddedParticles } from "./added-particles.ts";
export { Amr, type AmrClock } from "./amr.ts";
export { AmrLevel, type LevelContext } from "./amr-level.ts";
export { Array3, inOneGo, type ReadonlyArray3 } from "./array3.ts";
export { type Attributes, type CosmologyParameters, redshiftOf, type UvRates } from "./attributes.ts";
export { type BoundaryCondition, type BoundaryRule, fillPhysicalBoundary } from "./boundary.ts";
export { AXES, Box, type IntVect, intVect, perAxis, type RealVect } from "./box.ts";
export { BoxArray, type ChopOptions } from "./box-array.ts";
export { cutByBoundary, setCellVolumes, setMovedCells } from "./cell-volumes.ts";
export { largestMagnitude, rangeOf } from "./clouds.ts";
export { CopyPlan, type CopyPlanOptions, type CopyRecord, type StagedCopy } from "./copy-plan.ts";
export { DistributionMap } from "./distribution-map.ts";
export { Fab } from "./fab.ts";
export { type FieldSummary, requireFinite, requireScale, summarize, totalVolume } from "./field-summary.ts";
export { Geometry, type GeometryOptions, type PackedGeometry } from "./geometry.ts";
export {
  axisOf,
  CELL_CENTER,
  CELL_VOLUME,
  gridShapeOf,
  hasUniformCells,
  isPeriodicityUnknown,
  isRectilinear,
  joinedAxes,
  METRIC_FIELDS,
  refuseUnknownPeriodicity,
  requireRectilinear,
  requireUniformCells,
  storedMetricFields,
} from "./grid-shape.ts";
export { sumDown } from "./hierarchy/averaging.ts";
export { coarsened, ratioBetween, uncoveredIn } from "./hierarchy/coverage.ts";
export { DEFAULT_MAX_GRID_SIZE, GridError } from "./hierarchy/grid-rules.ts";
export { firstLayout } from "./hierarchy/hierarchy.ts";
export { checkGrids } from "./hierarchy/new-grids.ts";
export type { Subcycling } from "./hierarchy/subcycling.ts";
export type { TagRule } from "./hierarchy/tagging.ts";
export { busiestShare, type Workload } from "./hierarchy/workload.ts";
export { derivedFrom, type Layout } from "./layout.ts";
export {
  cellsPerCoarseCell,
  combined,
  forEachLeafRowOf,
  overLevels,
  withField,
  withSolidFilled,
} from "./leaf-cells.ts";
export { MultiFab, type MultiFabOptions } from "./multifab.ts";
export {
  Multigrid,
  type MultigridOptions,
  type PoissonBoundary,
  type SolveOptions,
  type SolveReport,
} from "./multigrid/index.ts";
export { findNonFinite } from "./non-finite.ts";
export { CloudInCell, copiesOf, type ParticleCopies } from "./particle-mesh.ts";
export { ParticleTile, positionsOf } from "./particle-tile.ts";
export { PARTICLE_BASICS, ParticleContainer } from "./particles.ts";
export { Profile } from "./profile.ts";
export { Redistribution, type RedistributionOptions } from "./redistribution.ts";
export { Scratch } from "./scratch.ts";
export type { AmrParameters, PerLevel, Simulation, TimeStepRules } from "./simulation.ts";
export {
  type DerivedField,
  type FieldInfo,
  type Needs,
  Snapshot,
  type SnapshotHeader,
  type SnapshotLevel,
  type SnapshotSource,
  type SpeciesInfo,
  UnknownFieldError,
} from "./snapshot.ts";
export { copyHeader, copySnapshot } from "./snapshot-copy.ts";
export { StateData, type StateOptions } from "./state-data.ts";
