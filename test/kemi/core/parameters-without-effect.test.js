import { expect, test } from "vitest";
import { coreParameters } from "../../../kemi/core/parameters.ts";
import { resolveParameters } from "../../../kemi/module/parameters.ts";

function noticesFor(name, ...values) {
  const notices = [];
  const settings = values.map((value, index) => ({ name, value, where: `a.cfg:${index + 1}` }));
  resolveParameters("core", coreParameters, settings, (notice) => notices.push(notice));
  return notices;
}

test("a parameter without meaning is reported once", () => {
  expect(noticesFor("children", 4, 8)).toEqual([
    "a.cfg:1  children has no effect: Kemist is one process that never blocks.",
  ]);
});

test("a parameter for something that is not built takes only the value that holds", () => {
  expect(noticesFor("sip_warning", 0, "no", "off")).toHaveLength(1);
  expect(noticesFor("udp_mtu", 0, "0")).toHaveLength(1);
  expect(() => noticesFor("sip_warning", "yes")).toThrow("a.cfg:1  sip_warning can only be no: Kemist adds no Warning");
  expect(() => noticesFor("udp_mtu", 1300)).toThrow("udp_mtu can only be 0");
});

test.each(["user", "group", "chroot"])("%s stops the start, so that Kemist never runs with more rights", (name) => {
  expect(() => noticesFor(name, "sip")).toThrow(`a.cfg:1  ${name} is not supported`);
});
