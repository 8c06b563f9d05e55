import { PROTOCOLS } from "../../../runtime/transport/listener.ts";
import type { RpcDeclaration } from "../../module/declaration.ts";
import { permits, type AccessLists } from "./access-lists.ts";
import type { AddressEntry } from "./address-list.ts";

interface Self {
  readonly state: AccessLists;
}

const RELOADED = "Reload OK";
const NONE = "NULL";

function dump(
  kind: AddressEntry["kind"],
  what: string,
  describe: (entry: AddressEntry) => object,
): RpcDeclaration<Self> {
  return {
    doc: `Lists the ${what} in memory.`,
    run() {
      const entries = this.state.addresses.entries.filter((entry) => entry.kind === kind);
      return entries.map((entry, index) => ({
        [kind === "subnet" ? "id" : "table"]: index,
        group: entry.group,
        item: { ...describe(entry), port: entry.port, tag: entry.tag || NONE },
      }));
    },
  };
}

const testUri: RpcDeclaration<Self> = {
  doc: "Answers `Allowed` or `Denied` for a pair of URIs, by the rule files of a base name.",
  args: ["basename", "uri", "contact"],
  run(basename, uri, contact) {
    return permits(this.state.ruleFiles(String(basename)), String(uri), [String(contact)]) ? "Allowed" : "Denied";
  },
};

export const permissionsRpc: Readonly<Record<string, RpcDeclaration<Self>>> = {
  "permissions.addressReload": {
    doc: "Reads the address table or file again.",
    async run() {
      await this.state.reloadAddresses();
      return RELOADED;
    },
  },
  "permissions.trustedReload": {
    doc: "Reads the trusted table again, if it is kept in memory.",
    async run() {
      await this.state.reloadTrusted();
      return RELOADED;
    },
  },
  "permissions.addressDump": dump("address", "single addresses", ({ host }) => ({ ip: host })),
  "permissions.subnetDump": dump("subnet", "subnets", ({ host, mask }) => ({ ip: host, mask })),
  "permissions.domainDump": dump("name", "host names", ({ host }) => ({ domain_name: host })),
  "permissions.trustedDump": {
    doc: "Lists the trusted rules in memory. `proto` is the transport's number, or 0 for any.",
    run() {
      return this.state.trusted.rules.map((rule, index) => ({
        table: index,
        item: {
          ip: rule.source,
          proto: PROTOCOLS.findIndex((protocol) => protocol === rule.protocol) + 1,
          pattern: rule.fromPattern || NONE,
          ruri_pattern: rule.uriPattern || NONE,
          tag: rule.tag || NONE,
          priority: rule.priority,
        },
      }));
    },
  },
  "permissions.testUri": testUri,
  "permissions.allowUri": testUri,
};
