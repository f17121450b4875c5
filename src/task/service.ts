/** What a service thread uses of this folder. It loads none of the code that ranks run, so it starts fast. */
export {
  committedProducts,
  keptPath,
  Labels,
  labelsIn,
  nextOldNumber,
  PRODUCTS_FOLDER,
  setAsideProducts,
  stepLabel,
  sweepStaging,
} from "./product-folders.ts";
