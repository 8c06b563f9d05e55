/** Presence authorization rules (RFC 5025), in the common policy format (RFC 4745). */
import { childrenNamed, type Element } from "../../xcap/xml.ts";
import { addressOf, splitAddress } from "../address.ts";
import type { Authorization, Policy } from "../event-package.ts";
import { viewOf } from "./permissions.ts";
import { elementsAt, sphereOf, textOf } from "./pidf.ts";

const COMMON_POLICY = "urn:ietf:params:xml:ns:common-policy";
/** Of the rules that match, the one that grants most counts (RFC 5025 §3.2.1). */
const HANDLINGS = ["block", "confirm", "polite-block", "allow"];

const BLOCKED: Authorization = { status: "terminated", reason: "rejected" };
const TO_CONFIRM: Authorization = { status: "pending" };
/** Sees what all see of a presentity that has published nothing. */
const POLITELY_BLOCKED: Authorization = {
  status: "active",
  reason: "polite-block",
  view: { key: "polite-block", isConstant: true, apply: () => undefined },
};

interface Circumstances {
  readonly watcher: string;
  readonly now: number;
  sphere(): string | undefined;
}

function isWatcher(element: Element, watcher: string): boolean {
  // Ignoring case keeps a watcher from slipping past an exception by another spelling.
  const ignoresCase = element.localName === "except";
  return addressOf(element.getAttribute("id")?.trim() ?? "", ignoresCase) === addressOf(watcher, ignoresCase);
}

function isInDomain(element: Element, watcher: string): boolean {
  return element.getAttribute("domain")?.toLowerCase() === splitAddress(watcher)[1];
}

function identifies(identity: Element, watcher: string): boolean {
  const isAmong = (many: Element): boolean =>
    (!many.hasAttribute("domain") || isInDomain(many, watcher)) &&
    !elementsAt(many, "except").some((except) => isWatcher(except, watcher) || isInDomain(except, watcher));
  return (
    elementsAt(identity, "one").some((one) => isWatcher(one, watcher)) || elementsAt(identity, "many").some(isAmong)
  );
}

/** A condition that is not understood is false (RFC 4745 §7). */
function holds(condition: Element, { watcher, now, sphere }: Circumstances): boolean {
  switch (condition.localName) {
    case "identity":
      return identifies(condition, watcher);
    case "sphere":
      return (condition.getAttribute("value") ?? "").split(/\s+/).includes(sphere() || " ");
    case "validity": {
      const [from, until] = ["from", "until"].map((name) =>
        elementsAt(condition, name).map((it) => Date.parse(textOf(it))),
      );
      return from!.some((start, index) => start <= now && now < until![index]!);
    }
    default:
      return false;
  }
}

function handlingOf(rule: Element): number {
  return Math.max(-1, ...elementsAt(rule, "actions", "sub-handling").map((it) => HANDLINGS.indexOf(textOf(it))));
}

/** The policy of a presentity's rule sets. `withdrawalReason` ends the subscriptions that no rule covers any more. */
export function policyOf(ruleSets: readonly Element[], now: number, withdrawalReason: string): Policy {
  const rules = ruleSets.flatMap((ruleSet) => childrenNamed(ruleSet, COMMON_POLICY, "rule"));
  const uncovered: Authorization = { status: "pending", withdrawalReason, isUndecided: ruleSets.length === 0 };
  let known: { readonly sphere: string | undefined } | undefined;
  return (watcher, published) => {
    const circumstances = { watcher, now, sphere: () => (known ??= { sphere: sphereOf(published) }).sphere };
    const matching = rules.filter((rule) =>
      elementsAt(rule, "conditions").every(({ children }) => children.every((it) => holds(it, circumstances))),
    );
    const handling = HANDLINGS[matching.reduce((most, rule) => Math.max(most, handlingOf(rule)), -1)];
    if (handling === "allow") {
      const view = viewOf(matching.flatMap((rule) => elementsAt(rule, "transformations")));
      return view ? { status: "active", view } : { status: "active" };
    }
    if (handling === "polite-block") return POLITELY_BLOCKED;
    return handling === "block" ? BLOCKED : handling === "confirm" ? TO_CONFIRM : uncovered;
  };
}
