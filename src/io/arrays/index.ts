export { openDatasets } from "./hdf5.ts";
export { datasetPath, isHdf5File, loadHdf5 } from "./hdf5-file.ts";
export { openArray } from "./npy.ts";
export { formatArrayHeader, isArrayFile } from "./npy-header.ts";
