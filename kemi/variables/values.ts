import type { Value } from "../module/variables.ts";

/** A value as it stands in a formatted text. */
export function printed(value: Value): string {
  return value === null ? "<null>" : String(value);
}
