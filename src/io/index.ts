export { Hdf5Dataset, type Hdf5Group, layOutHdf5 } from "./arrays/hdf5-layout.ts";
export {
  formatArrayHeader,
  GAS_TYPE,
  Hdf5Particles,
  loadHdf5,
  openArray,
  openArrays,
  requireDistinctIds,
} from "./arrays/index.ts";
export { InputFile, writeFile } from "./binary-file.ts";
export {
  NewerFormatError,
  openCheckpoint,
  writeCheckpoint,
} from "./checkpoint/checkpoint.ts";
export type { Checkpoint, InputFileRecords } from "./checkpoint/contents.ts";
export {
  BadValue,
  Deck,
  fold,
  formatValues,
  MissingFileError,
  type PackedDeck,
  parseExpression,
  spellingsOf,
  type Term,
} from "./deck/index.ts";
export { type Column, encodeTable, formatTable, type Meta, type Table } from "./ecsv.ts";
export { parseTable, readTable, type StoredTable } from "./ecsv-reader.ts";
export { fingerprintOf, fingerprintOfFile, fingerprintOfPlotfile, sha256OfFile } from "./fingerprint.ts";
export { inodeOf, LOCK_FILE, requireLock } from "./folder-lock.ts";
export { checkCellSize, type InputOptions, namedAxes, periodicAxes } from "./input-options.ts";
export { type InputList, listInputs, loadReaders, openInput, stepOfInput } from "./inputs.ts";
export { availableMemory, requireRoom } from "./memory-check.ts";
export { type NumberRow, readNumberColumns, readNumberTable } from "./number-table.ts";
export { fillsSide, type ParticleTotals, scanBatches, speedProblem } from "./particle-totals.ts";
export * from "./pictures/index.ts";
export {
  canonicalBoxes,
  canonicalTiling,
  decodeReal,
  encodeReal,
  FRACTION_FIELDS,
  highCornerOf,
  NYX_BASE_UNITS,
  NYX_UNITS,
  onLayouts,
  openPlotfile,
  orderByIdAndValues,
  orderOf,
  type Parameters,
  type PlotfileOptions,
  readMetric,
  withSomeField,
  writeCanonicalPlotfile,
  writePlotfile,
} from "./plotfile/index.ts";
export { PlotfileWatch, type WholePlotfile } from "./plotfile-watch.ts";
export { stackTables } from "./stack-tables.ts";
export { reading, reasonOf, writing } from "./system-error.ts";
export { excerpt, parseReal, readText } from "./text.ts";
export { multiplyUnits, type UnitPower } from "./units.ts";
export { setAside, writeWholeFolder } from "./whole-folder.ts";
