/** The stretches of a row of cell volumes that have no solid cell, each from its start up to its end. */
export function* openRuns(volumes: Float64Array): Generator<[start: number, end: number]> {
  for (let start = 0; start < volumes.length; ) {
    const solid = volumes.indexOf(0, start);
    const end = solid < 0 ? volumes.length : solid;
    if (end > start) yield [start, end];
    start = end + 1;
  }
}
