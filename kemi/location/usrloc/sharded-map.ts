const SHARDS = 64;

/** The end of the user part is where addresses and ruids differ most. */
function shardOf(key: string): number {
  const at = key.indexOf("@");
  const end = at < 0 ? key.length : at;
  return end < 2 ? 0 : (key.charCodeAt(end - 2) * 10 + key.charCodeAt(end - 1)) % SHARDS;
}

/** A map in many parts. A single `Map` moves all its keys at once when it grows, and messages would wait for that. */
export class ShardedMap<T> {
  readonly #shards = Array.from({ length: SHARDS }, () => new Map<string, T>());

  get size(): number {
    return this.#shards.reduce((sum, shard) => sum + shard.size, 0);
  }

  get(key: string): T | undefined {
    return this.#shards[shardOf(key)]!.get(key);
  }

  set(key: string, value: T): void {
    this.#shards[shardOf(key)]!.set(key, value);
  }

  delete(key: string): void {
    this.#shards[shardOf(key)]!.delete(key);
  }

  *values(): Generator<T> {
    for (const shard of this.#shards) yield* shard.values();
  }
}
