export { openDatasets } from "./hdf5.ts";
export { datasetPath, isHdf5File, isHdf5Loaded, loadHdf5 } from "./hdf5-file.ts";
export { openArray, openArrays } from "./npy.ts";
export { formatArrayHeader, isArrayFile } from "./npy-header.ts";
export { firstPartOf } from "./particles/parts.ts";
export { GAS_TYPE, Hdf5Particles } from "./particles/reader.ts";
export { requireDistinctIds } from "./particles/snapshot.ts";
