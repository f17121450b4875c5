// Stands for fast-png in the bundle. Its compressor fills tables as it loads, which costs a rank 8 ms that few need.
export const encode = (...args) => require("../node_modules/fast-png/lib/index.js").encode(...args);
