/** The transformations of presence rules (RFC 5025 §3.3): what of a document a watcher is given. */
import { cached } from "../../../module/cache.ts";
import type { Element } from "../../xcap/xml.ts";
import type { View } from "../event-package.ts";
import { elementsAt, rootOf, textOf, writeDocument } from "./pidf.ts";

/** Each grant is a line of text, such as `services class work` or `attribute mood`. */
type Grants = ReadonlySet<string>;

const COMPONENTS = new Map([
  ["tuple", "services"],
  ["person", "persons"],
  ["device", "devices"],
]);
/** What comes with a component that is provided (RFC 5025 §3.3.2). */
const ALWAYS = new Set(["tuple status", "tuple contact", "tuple service-class", "device deviceID"]);
const USER_INPUT_LEVELS = ["bare", "thresholds", "full"];

function grantsOf(permission: Element): string[] {
  const name = permission.localName.replace(/^provide-/, "");
  const value = textOf(permission);
  if ([...COMPONENTS.values()].includes(name)) {
    return permission.children.map(
      (it) => `${name} ${it.localName.startsWith("all-") ? "all" : `${it.localName} ${textOf(it)}`}`,
    );
  }
  if (name === "all-attributes") return ["attributes"];
  if (name === "user-input") return USER_INPUT_LEVELS.includes(value) ? ["attribute user-input", `input ${value}`] : [];
  if (value !== "true" && value !== "1") return [];
  if (name !== "unknown-attribute") return [`attribute ${name}`];
  return [`unknown ${permission.getAttribute("ns")} ${permission.getAttribute("name")}`];
}

function isProvided(component: Element, kind: string, grants: Grants): boolean {
  const values = (name: string): string[] => elementsAt(component, name).map(textOf);
  const selectors = [
    "all",
    `occurrence-id ${component.getAttribute("id")}`,
    ...values("class").map((name) => `class ${name}`),
    ...values("deviceID").map((id) => `deviceID ${id}`),
    ...values("contact").flatMap((uri) => [`service-uri ${uri}`, `service-uri-scheme ${uri.split(":", 1)[0]}`]),
  ];
  return selectors.some((selector) => grants.has(`${kind} ${selector}`));
}

function isGranted({ localName, namespaceURI }: Element, grants: Grants): boolean {
  return ["attributes", `attribute ${localName}`, `unknown ${namespaceURI} ${localName}`].some((it) => grants.has(it));
}

function trimComponent(component: Element, grants: Grants): void {
  for (const child of [...component.children, ...elementsAt(component, "status").flatMap((it) => it.children)]) {
    const { localName } = child;
    const isBasic =
      localName === "timestamp" || localName === "basic" || ALWAYS.has(`${component.localName} ${localName}`);
    if (!isBasic && !isGranted(child, grants)) child.remove();
    if (localName !== "user-input" || grants.has("attributes") || grants.has("input full")) continue;
    const kept = grants.has("input thresholds") ? "idle-threshold" : "";
    for (const { name } of child.attributes.slice()) if (name !== kept) child.removeAttribute(name);
  }
}

function trim(document: string, grants: Grants): string {
  const root = rootOf(document);
  for (const child of root.children) {
    const kind = COMPONENTS.get(child.localName);
    if (!(kind ? isProvided(child, kind, grants) : isGranted(child, grants))) child.remove();
    else if (kind) trimComponent(child, grants);
  }
  return writeDocument(root);
}

/** Watchers with the same grants share one view. */
const viewByKey = cached((key): View => {
  const grants = new Set<string>(JSON.parse(key));
  return { key, apply: (document) => document && trim(document, grants) };
});

/** The union of some rules' transformations. Undefined, which shows all, if the rules have none. */
export function viewOf(transformations: readonly Element[]): View | undefined {
  const permissions = transformations.flatMap(({ children }) => children);
  if (permissions.length === 0) return undefined;
  return viewByKey(JSON.stringify([...new Set(permissions.flatMap(grantsOf))].sort()));
}
