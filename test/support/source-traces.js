// Makes the traces of errors in the tests' own process name the source, and not the bundle that they run.
import { inSource } from "#src/stack-traces";

const format = Error.prepareStackTrace;
if (format && format.name !== "formatInSource") {
  Error.prepareStackTrace = function formatInSource(error, frames) {
    return inSource(format(error, frames));
  };
}
