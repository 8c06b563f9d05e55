import { KemistError } from "../../runtime/errors.ts";
import { defineModule } from "../module/declaration.ts";
import { TransactionSlot, type Routing } from "../module/routing.ts";
import type { Value, Variables } from "../module/variables.ts";
import { avps } from "./avps.ts";

const module = defineModule({ name: "pv", doc: "Pseudo-variables.", isBuiltIn: true });
const scriptVariables = new TransactionSlot(() => new Map<string, Value>());

function assign(variables: Variables, routing: Routing, name: string, value: Value): boolean {
  const variable = variables.compile(name);
  if (!variable.set) throw new KemistError("ARGUMENT", `${name} is read-only`);
  variable.set(routing, value);
  return true;
}

function reader(doc: string, fallback: Value) {
  return module.fn({
    doc,
    args: ["name: string"],
    returns: "value",
    run(routing, name) {
      return this.server.variables.compile(name).get(routing) ?? fallback;
    },
  });
}

const plain = (doc: string, get: (routing: Routing) => Value) => module.variable({ doc, get });

export const pv = module.exports({
  functions: {
    get: reader("The value of a pseudo-variable.", null),
    gete: reader("Like `get`, with an empty string for null.", ""),
    getw: reader("Like `get`, with `<<null>>` for null.", "<<null>>"),
    seti: module.fn({
      doc: "Assigns an integer.",
      args: ["name: string", "value: integer"],
      returns: "boolean",
      run(routing, name, value) {
        return assign(this.server.variables, routing, name, value);
      },
    }),
    sets: module.fn({
      doc: "Assigns a string.",
      args: ["name: string", "value: string"],
      returns: "boolean",
      run(routing, name, value) {
        return assign(this.server.variables, routing, name, value);
      },
    }),
    unset: module.fn({
      doc: "Assigns null.",
      args: ["name: string"],
      returns: "boolean",
      run(routing, name) {
        return assign(this.server.variables, routing, name, null);
      },
    }),
    is_null: module.fn({
      doc: "Whether it is null.",
      args: ["name: string"],
      returns: "boolean",
      run(routing, name) {
        return this.server.variables.compile(name).get(routing) === null;
      },
    }),
  },
  variables: {
    ru: module.variable({
      doc: "The Request-URI.",
      get: ({ target }) => target.uri || null,
      set: (routing, value) => routing.rewriteUri(String(value)),
    }),
    du: module.variable({
      doc: "The next hop.",
      get: ({ target }) => target.destination ?? null,
      set({ target }, value) {
        target.destination = value ? String(value) : undefined;
      },
    }),
    rU: plain("The user of the Request-URI.", ({ uri }) => uri?.user || null),
    rd: plain("The host of the Request-URI.", ({ uri }) => uri?.host ?? null),
    rm: plain("The method.", ({ message }) => message.transactionMethod),
    rs: plain("The status of a reply.", ({ message }) => message.status || null),
    rb: plain("The body.", ({ message }) => message.body || null),
    ci: plain("The Call-ID.", ({ message }) => message.callId ?? null),
    fu: plain("The From URI.", ({ message }) => message.from?.uri ?? null),
    fU: plain("The From user.", ({ message }) => message.from?.parsedUri?.user || null),
    fd: plain("The From host.", ({ message }) => message.from?.parsedUri?.host ?? null),
    tu: plain("The To URI.", ({ message }) => message.to?.uri ?? null),
    tU: plain("The To user.", ({ message }) => message.to?.parsedUri?.user || null),
    si: plain("The source address.", ({ arrival }) => arrival.address),
    sp: plain("The source port.", ({ arrival }) => arrival.port),
    hdr: module.variable({
      doc: "A header's value.",
      inner: "name",
      compile: (name) => ({ get: ({ message }) => message.value(name.toLowerCase()) ?? null }),
    }),
    var: module.variable({
      doc: "A script variable.",
      inner: "name",
      compile: (name) => ({
        get: (routing) => scriptVariables.of(routing).get(name) ?? 0,
        set: (routing, value) => void scriptVariables.of(routing).set(name, value),
      }),
    }),
    avp: module.variable({
      doc: "A stack of values.",
      inner: "name",
      compile: (name) => ({
        get: (routing, index) =>
          avps
            .of(routing)
            .values(name)
            .at(Number(index) || 0) ?? null,
        set: (routing, value) =>
          void (value === null ? avps.of(routing).values(name).shift() : avps.of(routing).add(name, value)),
      }),
    }),
  },
});
