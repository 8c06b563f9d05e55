import { defineModule } from "../../module/declaration.ts";
import { parsed } from "../../module/parameters.ts";
import { isUserPart } from "./mailboxes.ts";
import { presenceMwi } from "./presence-mwi.ts";

function readExtension(value: string): string {
  if (value === "" || isUserPart(value)) return value;
  throw new Error(`must be the user part of a SIP address, such as *97, not "${value}"`);
}

const module = defineModule({
  name: "mwi",
  doc: "Sets voicemail lamps from the script, as `kemist mwi` does from a shell.",
  needs: { mailboxes: presenceMwi },
  parameters: {
    vmexten: parsed({
      default: "",
      parse: readExtension,
      doc: "The user part of Message-Account, which phones dial for their messages. Unless given, the mailbox's own.",
    }),
  },
  create({ parameters, needs }) {
    needs.mailboxes.extension = parameters.vmexten;
  },
});

export const mwi = module.exports({
  functions: {
    notify: module.fn({
      doc: "Sets a mailbox's counts of voice messages and tells its subscribers. The counts stay until the next ones.",
      args: ["user: string", "domain: string", "new_count: integer", "old_count: integer"],
      native: [],
      waits: true,
      async run(_routing, user, domain, fresh, old) {
        await this.needs.mailboxes.notify(user, domain, fresh, old);
        return 1;
      },
    }),
    show: module.fn({
      doc: "Returns `{ mailbox, messages, subscriptions }`, where `messages` is `{ waiting, new, old }` or null.",
      args: ["user: string", "domain: string"],
      returns: "data",
      native: [],
      waits: true,
      run(_routing, user, domain) {
        return this.needs.mailboxes.show(user, domain);
      },
    }),
    status: module.fn({
      doc: "Returns `{ enabled, vmexten, updates }`, where `updates` is how often counts were set since the start.",
      returns: "data",
      native: [],
      run() {
        return this.needs.mailboxes.status;
      },
    }),
  },
});
