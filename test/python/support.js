import { pythonWith } from "../support/optional.js";
import { project } from "../support/process.js";

export const python = pythonWith("numpy");

/** With this, the package is found in the checkout, and tasks run in the same Python. */
export const env = { PYTHONPATH: project("clients/python"), PYTHONDONTWRITEBYTECODE: "1", BOXCAR_PYTHON: python };
