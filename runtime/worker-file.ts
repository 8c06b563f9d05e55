import { extname } from "node:path";

/** A worker's file beside another module: TypeScript in a checkout, JavaScript in the built package. */
export function workerFile(name: string, besideUrl: string): URL {
  return new URL(name + extname(new URL(besideUrl).pathname), besideUrl);
}
