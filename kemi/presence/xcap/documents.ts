import { describeError } from "../../../runtime/errors.ts";
import type { Eventually } from "../../../runtime/eventually.ts";
import { defineModule } from "../../module/declaration.ts";
import { DocumentTable, XCAP_TABLE, type StoredDocument } from "./document-table.ts";

type Listener = (document: StoredDocument) => Eventually<void>;

export interface XcapDocuments {
  /** The table that a module's `db_url` and `xcap_table` name. It is created if it is missing. */
  open(url?: string, name?: string): Promise<DocumentTable>;
  /** Hears of each document that was stored or deleted, in any table, after the commit. Its failures are logged. */
  onChange(listener: Listener): void;
}

export const xcapDocuments = defineModule({
  name: "xcap_documents",
  doc: "Keeps XCAP documents for the modules that read and write them, and tells those of changes. It loads with them.",
  tables: [XCAP_TABLE],
  create({ server, log }): XcapDocuments {
    const listeners: Listener[] = [];

    function announce(document: StoredDocument): void {
      for (const listener of listeners) {
        Promise.resolve(document)
          .then(listener)
          .catch((error) => log.error(describeError(error)));
      }
    }

    return {
      async open(url, name = XCAP_TABLE.name) {
        const database = await server.databases.open(url);
        await database.ensureTable(XCAP_TABLE, name);
        return new DocumentTable(database, name, announce);
      },
      onChange: (listener) => void listeners.push(listener),
    };
  },
}).exports({});
