/** `boxcar-amr/adaptor`: analyses for a simulation that has its own arrays and its own loop. */
export type { MpiComm } from "../src/comm/index.ts";
export {
  type Adaptor,
  type AdaptorContext,
  adaptSimulation,
  type Block,
  type DataRequest,
  type FieldArray,
  type LevelData,
  type Mesh,
  type ParticleColumns,
  type StepData,
  type Values,
} from "../src/run/index.ts";
