import * as fc from "fast-check";

fc.configureGlobal({ seed: Number(process.env.SEED ?? 3261), numRuns: Number(process.env.RUNS ?? 200) });
