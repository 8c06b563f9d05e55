import { readdir, readFile } from "node:fs/promises";

/** USER_HZ is 100 on every architecture that Node runs on. */
const MICROSECONDS_PER_TICK = 10_000;
/** Places in /proc/PID/stat, after the command's name: the group, and the times of a process and its ended children. */
const GROUP = 2;
const TIMES = [11, 15];

/** A process may end between the listing and the read. */
const read = (pid, file) => readFile(`/proc/${pid}/${file}`, "latin1").catch(() => "");

async function statOf(pid) {
  const text = await read(pid, "stat");
  return text.slice(text.lastIndexOf(")") + 2).split(" ");
}

const sum = (values) => values.reduce((total, value) => total + Number(value), 0);

/** What a group of processes uses, from /proc. Reads are asynchronous, so that they hold up no traffic. */
export class ProcessGroup {
  #leader;
  #isMember = new Map();

  constructor(leader) {
    this.#leader = leader;
  }

  /** User and system time of all threads. */
  async cpuMicroseconds() {
    const stats = await Promise.all((await this.#members()).map(statOf));
    return MICROSECONDS_PER_TICK * sum(stats.flatMap((fields) => fields.slice(...TIMES)));
  }

  /** Proportional set size, which counts shared pages once. A process that has ended has none. */
  async megabytes() {
    const texts = await Promise.all((await this.#members()).map((pid) => read(pid, "smaps_rollup")));
    return sum(texts.map((text) => /^Pss:\s+(\d+)/m.exec(text)?.[1] ?? 0)) / 1024;
  }

  async #members() {
    const isMember = new Map();
    for (const pid of (await readdir("/proc")).filter((name) => /^\d+$/.test(name))) {
      isMember.set(pid, this.#isMember.get(pid) ?? Number((await statOf(pid))[GROUP]) === this.#leader);
    }
    this.#isMember = isMember;
    return [...isMember.keys()].filter((pid) => isMember.get(pid));
  }
}
