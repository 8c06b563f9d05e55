/** Kamailio's levels. A line is written if its level is at most the log's. */
export const Level = { alert: -5, bug: -4, critical: -3, error: -1, warning: 0, notice: 1, info: 2, debug: 3 } as const;

const LABELS = ["ALERT", "BUG", "CRITICAL", "CRITICAL", "ERROR", "WARNING", "NOTICE", "INFO", "DEBUG"];
const CONTROL_CHARACTERS = /[\0-\x08\x0a-\x1f\x7f-\x9f]/g;

/** What all the logs of one server share. */
export interface LogOutput {
  level: number;
  /** Receives each line, without a line break. */
  write(line: string): void;
}

export class Log {
  readonly output: LogOutput;
  readonly #source: string;

  constructor(output: LogOutput, source = "core") {
    this.output = output;
    this.#source = source;
  }

  /** The same log under another name, such as a module's. */
  named(source: string): Log {
    return new Log(this.output, source);
  }

  wants(level: number): boolean {
    return level <= this.output.level;
  }

  at(level: number, text: string): void {
    if (this.wants(level)) this.always(level, text);
  }

  /** Writes whatever the log's level. Control characters are escaped, so text from the network cannot forge a line. */
  always(level: number, text: string): void {
    const label = LABELS[Math.min(Math.max(level, Level.alert), Level.debug) - Level.alert];
    this.output.write(`${label} ${this.#source}: ${text.trimEnd().replace(CONTROL_CHARACTERS, escapeControl)}`);
  }

  error(text: string): void {
    this.at(Level.error, text);
  }

  warning(text: string): void {
    this.at(Level.warning, text);
  }

  notice(text: string): void {
    this.at(Level.notice, text);
  }

  info(text: string): void {
    this.at(Level.info, text);
  }

  debug(text: string): void {
    this.at(Level.debug, text);
  }
}

function escapeControl(character: string): string {
  if (character === "\n") return "\\n";
  return character === "\r" ? "\\r" : `\\x${character.charCodeAt(0).toString(16).padStart(2, "0")}`;
}
