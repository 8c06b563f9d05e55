/** In the order of the bits in the `methods` column. The bit after them stands for all other methods. */
const METHODS = [
  ..."INVITE CANCEL ACK BYE INFO REGISTER SUBSCRIBE NOTIFY MESSAGE OPTIONS PRACK UPDATE REFER PUBLISH".split(" "),
  ..."KDMQ GET POST PUT DELETE".split(" "),
];
const BITS = new Map(METHODS.map((method, index) => [method, 1 << index]));
const OTHER_METHOD = 1 << METHODS.length;

export const ALL_METHODS: number = -1;

export function methodBit(method: string): number {
  return BITS.get(method) ?? BITS.get(method.trim().toUpperCase()) ?? OTHER_METHOD;
}

/** A device that names no method is taken to accept all. */
export function methodMask(methods: readonly string[]): number {
  let mask = 0;
  for (const method of methods) mask |= methodBit(method);
  return mask || ALL_METHODS;
}
