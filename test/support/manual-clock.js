/** A clock that stands still until a test moves it. */
export class ManualClock {
  #start = Math.floor(Date.now() / 1000) * 1000;
  #elapsed = 1000;
  #timers = new Set();

  now = () => this.#start + this.#elapsed;
  elapsed = () => this.#elapsed;

  after(milliseconds, action) {
    const timer = { at: this.#elapsed + Math.max(milliseconds, 0), action };
    this.#timers.add(timer);
    return () => this.#timers.delete(timer);
  }

  get pending() {
    return this.#timers.size;
  }

  async advance(milliseconds) {
    const end = this.#elapsed + milliseconds;
    for (;;) {
      const [due] = [...this.#timers].filter((timer) => timer.at <= end).sort((a, b) => a.at - b.at);
      if (!due) break;
      this.#timers.delete(due);
      this.#elapsed = due.at;
      due.action();
      await new Promise(setImmediate);
    }
    this.#elapsed = end;
  }
}
