import { defineModule } from "../../module/declaration.ts";
import { boolean, integer } from "../../module/parameters.ts";
import type { EventPackage } from "../server/event-package.ts";
import { presence } from "../server/index.ts";
import { aggregateDialogs, validateDialogInfo, withVersion } from "./dialog-info.ts";

const SHARED_LINE = "dialog;sla";

export const presenceDialoginfo = defineModule({
  name: "presence_dialoginfo",
  doc: "The event packages `dialog` (RFC 4235) and `dialog;sla`, for busy lamps and shared lines. The script decides who may use them.",
  needs: { presence },
  parameters: {
    force_single_dialog: boolean({
      default: false,
      doc: "Shows one dialog only: the first there is of early, confirmed, proceeding, trying and terminated.",
    }),
    force_dummy_dialog: boolean({ default: false, doc: "Shows a terminated dialog for a user who has none." }),
    default_expires: integer({ default: 3600, min: 1, doc: "Seconds, for a request without Expires." }),
  },
  create({ parameters, needs }, lifecycle) {
    const options = { showsOneDialog: parameters.force_single_dialog, showsIdleDialog: parameters.force_dummy_dialog };
    const dialog: EventPackage = {
      name: "dialog",
      contentType: "application/dialog-info+xml",
      defaultExpires: parameters.default_expires,
      validate: validateDialogInfo,
      aggregate: (presentity, bodies, ended) => aggregateDialogs(presentity, bodies, ended, options),
      personalize: withVersion,
    };
    needs.presence.addPackage(dialog);
    // presence_xml can be asked to serve shared lines, and may be created later.
    lifecycle.onStart(() => {
      if (needs.presence.packageNames.includes(SHARED_LINE)) return;
      needs.presence.addPackage({ ...dialog, name: SHARED_LINE, keepsEntityTag: true });
    });
  },
}).exports({});
