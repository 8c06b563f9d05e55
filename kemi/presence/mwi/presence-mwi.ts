import { defineModule } from "../../module/declaration.ts";
import { integer } from "../../module/parameters.ts";
import { presence } from "../server/index.ts";
import { Mailboxes } from "./mailboxes.ts";
import { MESSAGE_SUMMARY, validateSummary } from "./message-summary.ts";

export const presenceMwi = defineModule({
  name: "presence_mwi",
  doc: "The event package `message-summary` (RFC 3842), for voicemail lamps. The script decides who may use it.",
  needs: { presence },
  parameters: { default_expires: integer({ default: 3600, min: 1, doc: "Seconds, for a request without Expires." }) },
  create({ parameters, needs }) {
    needs.presence.addPackage({
      name: MESSAGE_SUMMARY,
      contentType: "application/simple-message-summary",
      defaultExpires: parameters.default_expires,
      validate: validateSummary,
    });
    return new Mailboxes(needs.presence);
  },
}).exports({
  // Here and not in mwi, so that `kemist mwi` works with a configuration that was written for Kamailio.
  rpc: {
    "mwi.notify": {
      doc: "Sets a mailbox's counts of voice messages, and gives the number of subscriptions that are told.",
      args: ["user", "domain", "new", "old"],
      async run(user, domain, fresh, old) {
        return { notified: await this.state.notify(String(user), String(domain), fresh, old) };
      },
    },
    "mwi.show": {
      doc: "Shows a mailbox's counts and subscriptions.",
      args: ["user", "domain"],
      run(user, domain) {
        return this.state.show(String(user), String(domain));
      },
    },
    "mwi.status": {
      doc: "Shows the voicemail extension, and how often counts were set since the start.",
      run() {
        return this.state.status;
      },
    },
  },
});
