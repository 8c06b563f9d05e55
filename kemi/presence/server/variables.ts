import { didYouMean, KemistError } from "../../../runtime/errors.ts";
import type { Routing } from "../../module/routing.ts";
import type { Value } from "../../module/variables.ts";
import { module } from "./module.ts";
import type { Agent } from "./agent.ts";
import { currentSubscription, NOTIFY_REPLY } from "./notifier.ts";
import { rowOf, type SubscriptionRow } from "./subscription-store.ts";
import type { Subscription } from "./subscription.ts";

const COLUMNS: readonly (keyof SubscriptionRow)[] = [
  "to_user",
  "to_domain",
  "from_user",
  "from_domain",
  "watcher_username",
  "watcher_domain",
  "event",
  "event_id",
  "to_tag",
  "from_tag",
  "callid",
  "remote_cseq",
  "local_cseq",
  "contact",
  "local_contact",
  "record_route",
  "status",
  "reason",
  "version",
  "flags",
  "user_agent",
];

const ATTRIBUTES = new Map<string, (subscription: Subscription) => Value>([
  ["uri", ({ resource }) => resource.presentity],
  ["pres_uri", ({ resource }) => resource.presentity],
  ["expires", ({ secondsLeft }) => secondsLeft],
  ...COLUMNS.map((column) => [column, (subscription: Subscription) => rowOf(subscription)[column] ?? ""] as const),
]);

function subscriptionOf({ notifier }: Agent, routing: Routing): Subscription | undefined {
  const { message, event } = routing;
  if (event !== "tm:local-request") return currentSubscription.get(routing);
  return notifier.find({ callid: message.callId!, to_tag: message.from!.tag!, from_tag: message.to!.tag ?? "" });
}

export const variables = {
  subs: module.variable({
    doc:
      "The subscription after `handle_subscribe`, and in the events `tm:local-request` and `presence:notify-reply`. " +
      `Attributes: ${[...ATTRIBUTES.keys()].join(", ")}.`,
    inner: "attribute",
    compile(name) {
      const read = ATTRIBUTES.get(name);
      if (!read) throw new KemistError("ARGUMENT", `$subs has no ${name}.${didYouMean(name, [...ATTRIBUTES.keys()])}`);
      return {
        get: (routing) => {
          const subscription = this.parameters.pres_subs_mode ? subscriptionOf(this.state, routing) : undefined;
          return subscription ? read(subscription) : null;
        },
      };
    },
  }),
  notify_reply: module.variable({
    doc: "In the event `presence:notify-reply`: a variable as it reads in the answer, such as `$notify_reply($rs)`.",
    inner: "variable",
    compile(name) {
      const variable = this.server.variables.compile(name);
      return { get: (routing) => (routing.event === NOTIFY_REPLY ? variable.get(routing) : null) };
    },
  }),
};
