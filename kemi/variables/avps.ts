import { TransactionSlot } from "../module/routing.ts";

export type AvpValue = string | number;

/** The `$avp`s of a transaction. Each name holds a stack, whose newest value has index 0. */
export class Avps {
  readonly #stacks = new Map<string, AvpValue[]>();

  /** `name` is what stands in the parentheses, without a leading `s:`. */
  add(name: string, value: AvpValue): void {
    this.values(name).unshift(value);
  }

  first(name: string): AvpValue | undefined {
    return this.#stacks.get(name)?.[0];
  }

  /** The stack itself, to read or change. */
  values(name: string): AvpValue[] {
    let stack = this.#stacks.get(name);
    if (!stack) this.#stacks.set(name, (stack = []));
    return stack;
  }

  names(): string[] {
    return [...this.#stacks].filter(([, stack]) => stack.length > 0).map(([name]) => name);
  }
}

export const avps = new TransactionSlot(() => new Avps());
