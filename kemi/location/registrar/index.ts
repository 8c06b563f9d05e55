import { KemistError } from "../../../runtime/errors.ts";
import { isToken } from "../../../runtime/sip/header-names.ts";
import { parseUri, type Uri } from "../../../runtime/sip/uri.ts";
import type { Routing } from "../../module/routing.ts";
import { parseQ } from "./contacts.ts";
import { lookup, lookupBranches, lookupToBranches } from "./lookup.ts";
import { module, type Registrar } from "./module.ts";
import { ATTRIBUTE_NAMES, compileProfileVariable, profiles } from "./profiles.ts";
import { fetchContacts, isFromUser, lookupToXavps, registered, unregister } from "./queries.ts";
import { qOverride } from "./registration.ts";
import { Save, sendHeldReply } from "./save.ts";

function uriToLookUp(routing: Routing, uri: string | undefined): Uri | undefined {
  return uri === undefined ? routing.uri : parseUri(uri);
}

const save = module.fn({
  doc:
    "Applies a REGISTER to the bindings of its To URI, or of `uri`, and replies. Flags: 1 writes no row; 2 sends no reply; " +
    "4 keeps one contact only; 8 ignores the expiry ranges; 16, with 2, adds the headers to the script's own reply. " +
    "Returns 1 for a new contact, 2 for an update, 3 for a removal, 4 for a query, -2 for too many contacts, -1 on error.",
  args: ["table: string", "flags: integer?", "uri: string?"],
  routes: ["request", "failure", "reply", "onreply"],
  waits: true,
  run(routing, table, flags = 0, uri) {
    return new Save(this, routing, flags, uri === undefined ? routing.message.to?.parsedUri : parseUri(uri)).into(
      table,
    );
  },
});

const lookupFunction = module.fn({
  doc:
    "Aims the request at the contacts of its Request-URI, or of `uri`: the best becomes `$ru`, the others branches. " +
    "Returns -1 if there is none, -2 if none accepts the method, -3 on error.",
  args: ["table: string", "uri: string?"],
  routes: ["request", "failure"],
  waits: true,
  run(routing, table, uri) {
    return lookup(this, routing, table, uriToLookUp(routing, uri));
  },
});

const registeredFunction = module.fn({
  doc:
    "Returns 1 if `uri` has a contact; without one, the Request-URI, or the To URI of a reply. `match` demands the values " +
    "in `xavp_cfg` of 1: `match_callid`, 2: `match_received`, 4: `match_contact`. `action` 1 restores the contact's " +
    "attributes, and 2 leaves `xavp_rcd` alone.",
  args: ["table: string", "uri: string?", "match: integer?", "action: integer?"],
  waits: true,
  run(routing, table, uri, match, action) {
    return registered(this, routing, table, uri, match, action);
  },
});

const unregisterFunction = module.fn({
  doc:
    "Removes the contacts of `uri`, or only the one with `ruid`; in `db_mode` 3 the URI can then be empty. " +
    "Returns -1 for a bad URI, -2 on error, -3 if there is no such ruid.",
  args: ["table: string", "uri: string", "ruid: string?"],
  waits: true,
  run(_routing, table, uri, ruid) {
    return unregister(this, table, uri, ruid);
  },
});

/** KEMI has a name for each number of arguments. */
function variant<T extends object>(declaration: T, doc: string): T {
  return { ...declaration, doc, native: [] };
}

function setting(
  name: "max_expires" | "max_contacts" | "default_expires" | "default_expires_range" | "expires_range",
): {
  doc: string;
  read(this: Registrar): number;
} {
  return {
    doc: `The value of \`${name}\`.`,
    read() {
      return this.parameters[name];
    },
  };
}

export const registrar = module.exports({
  functions: {
    save,
    save_uri: variant(save, "`save` for another address than the To URI."),
    reg_send_reply: module.fn({
      doc: "Sends the reply that `save` held back for flag 2.",
      routes: ["request", "failure"],
      run(routing) {
        return sendHeldReply(this, routing) ? 1 : -1;
      },
    }),
    set_q_override: module.fn({
      doc: "Sets the q, from 0 to 1, that `save` gives all contacts of this request.",
      args: ["q: string"],
      routes: ["request"],
      run(routing, text) {
        const q = parseQ(text);
        if (q === undefined) throw new KemistError("ARGUMENT", `q must be from 0 to 1, not "${text}"`);
        qOverride.set(routing, q);
        return 1;
      },
    }),
    add_sock_hdr: module.fn({
      doc: "Adds a header that names the socket on which the request arrived, for another registrar's `sock_hdr_name`.",
      args: ["name: string"],
      routes: ["request"],
      run({ message, edits, arrival }, name) {
        if (!isToken(name)) throw new KemistError("ARGUMENT", `"${name}" is not a header name`);
        edits.insert(message.headersEnd, `${name}: ${arrival.listener.socketName}\r\n`);
        return 1;
      },
    }),
    lookup: lookupFunction,
    lookup_uri: variant(lookupFunction, "`lookup` for another address than the Request-URI."),
    lookup_to_dset: module.fn({
      doc: "Like `lookup`, but all contacts become branches and `$ru` stays.",
      args: ["table: string", "uri: string?"],
      routes: ["request", "failure"],
      waits: true,
      run(routing, table, uri) {
        return lookupToBranches(this, routing, table, uriToLookUp(routing, uri));
      },
    }),
    lookup_branches: module.fn({
      doc: "Does a `lookup` for the Request-URI and for each branch that is only a URI. Returns 1 if any has a contact.",
      args: ["table: string"],
      routes: ["request", "failure"],
      waits: true,
      run(routing, table) {
        return lookupBranches(this, routing, table);
      },
    }),
    lookup_xavp: module.fn({
      doc: "Puts `aor` and `count` in the `$xavp` named `record`, and `uri`, `socket` and `dsturi` of each contact in one named `contacts`.",
      args: ["table: string", "uri: string", "record: string", "contacts: string"],
      waits: true,
      run(routing, table, uri, record, contacts) {
        return lookupToXavps(this, routing, table, uri, record, contacts);
      },
    }),
    registered: registeredFunction,
    registered_uri: variant(registeredFunction, "`registered` with a URI."),
    registered_flags: variant(registeredFunction, "`registered` with a URI and `match`."),
    registered_action: variant(registeredFunction, "`registered` with all its arguments."),
    reg_from_user: module.fn({
      doc: "Returns 1 if the message comes from an IP address at which `uri` is registered. Mode 1 also compares the port, and 2 the protocol.",
      args: ["table: string", "uri: string", "mode: integer"],
      waits: true,
      run(routing, table, uri, mode) {
        return isFromUser(this, routing, table, uri, mode);
      },
    }),
    unregister: unregisterFunction,
    unregister_ruid: variant(unregisterFunction, "`unregister` for one contact."),
    reg_fetch_contacts: module.fn({
      doc: "Lets `$ulc(profile=>...)` read the contacts of `uri` in this transaction. Returns -1 if there is none.",
      args: ["table: string", "uri: string", "profile: string"],
      routes: ["request", "failure"],
      waits: true,
      run(routing, table, uri, profile) {
        return fetchContacts(this, routing, table, uri, profile);
      },
    }),
    reg_free_contacts: module.fn({
      doc: "Empties a profile of `$ulc`.",
      args: ["profile: string"],
      routes: ["request", "failure"],
      run(routing, profile) {
        profiles.peek(routing)?.delete(profile);
        return 1;
      },
    }),
  },
  variables: {
    ulc: module.variable({
      doc: `A fetched contact, chosen by the index; the profile \`exp\` holds one that has expired. Attributes: ${ATTRIBUTE_NAMES.map((name) => `\`${name}\``).join(", ")}.`,
      inner: "profile=>attribute",
      compile: compileProfileVariable,
    }),
  },
  gauges: {
    max_expires: setting("max_expires"),
    max_contacts: setting("max_contacts"),
    default_expire: setting("default_expires"),
    default_expires: setting("default_expires"),
    defaults_expires: setting("default_expires"),
    default_expires_range: setting("default_expires_range"),
    expires_range: setting("expires_range"),
  },
});
