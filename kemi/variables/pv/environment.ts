/** Constants, and what describes the server instead of the message. */
import { KemistError } from "../../../runtime/errors.ts";
import type { Server } from "../../module/host.ts";
import type { VariableDeclaration } from "../../module/declaration.ts";
import type { Value } from "../../module/variables.ts";
import { leadingInteger } from "../values.ts";
import { keyed, readOnly, type Declarations, type Pv } from "./module.ts";
import { seconds } from "./time.ts";

/** In the order of their ANSI codes; the terminal's own colour is 9. */
const COLOURS = "srgybpcw-x";

export function environmentValue(name: string): string | undefined {
  return Object.hasOwn(process.env, name) ? process.env[name] : undefined;
}

function byName(doc: string, read: (server: Server, name: string) => Value | undefined): VariableDeclaration<Pv> {
  return {
    doc,
    inner: "name",
    compile(name) {
      return { get: () => read(this.server, name) ?? null };
    },
  };
}

function colourSequence(letters: string): string {
  if (!/^[srgybpcwx]{2}$/i.test(letters))
    throw new KemistError("ARGUMENT", `$C takes two letters of "srgybpcwx", not "${letters}"`);
  const [foreground, background] = [0, 1].map((position) => COLOURS.indexOf(letters[position]!.toLowerCase()));
  return `\x1b[${/^[A-Z]/.test(letters) ? 1 : 0};3${foreground};4${background}m`;
}

export const environmentVariables: Declarations = {
  $: readOnly("A dollar sign.", () => "$"),
  null: readOnly("Null.", () => null),
  true: readOnly("1.", () => 1),
  false: readOnly("0.", () => 0),
  _s: {
    doc: "A text with its pseudo-variables filled in.",
    inner: "text",
    compile(text) {
      return { get: this.server.variables.template(text) };
    },
  },
  env: byName("An environment variable of the server.", (_, name) => environmentValue(name)),
  def: byName("The text of a `#!define`.", ({ settings }, name) => settings.defines.get(name)),
  defn: byName("A `#!define` as a number, or 0.", ({ settings }, name) => leadingInteger(settings.defines.get(name))),
  stat: byName("A statistic.", (server, name) => server.statistic(name)),
  sid: readOnly("The `server_id` setting.", function () {
    return this.server.core.server_id;
  }),
  pp: readOnly("The id of the server's process.", () => process.pid),
  sruid: readOnly("A new unique id each time that it is read.", function () {
    const parts = [seconds(this.state.startTime), process.pid, ++this.state.uniqueIds];
    return `srid-${parts.map((part) => part.toString(16)).join("-")}`;
  }),
  version: keyed("Kemist's version, alone or with its name and platform.", {
    num() {
      return this.server.version;
    },
    full() {
      return `kemist ${this.server.version} (${process.arch}/${process.platform})`;
    },
  }),
  C: {
    doc: "The terminal's escape sequence for a foreground and a background: `s` (black), `rgybpcw`, or `x` for the default.",
    inner: "colours",
    compile(letters) {
      const sequence = colourSequence(letters);
      return { get: () => sequence };
    },
  },
};
