import { expect } from "vitest";
import { test } from "../../support/site.js";

test("kx reads what the pseudo-variables read", async ({ site }) => {
  await site.startEvaluator({ kemix: {} });
  const pairs = {
    ruri: "$ru",
    ruser: "$rU",
    rhost: "$rd",
    furi: "$fu",
    fuser: "$fU",
    thost: "$td",
    callid: "$ci",
    method: "$rm",
    srcuri: "$su",
    srcaddr_sock: "$sas",
    rcvadvport: "$RAp",
    msglen: "$ml",
    body: "$rb",
    timestamp: "$TS",
  };
  const code = `Object.entries(${JSON.stringify(pairs)}).filter(([name, variable]) => KSR.kx["get_" + name]() !== KSR.pv.get(variable))`;
  expect(await site.evaluate(code, { method: "MESSAGE", body: "hé" })).toEqual([]);
});

test("kx has a stand-in for what is absent", async ({ site }) => {
  await site.startEvaluator({ kemix: {} }, { defines: { EMPTY: "", COUNT: "7" } });
  const calls = {
    "get_body()": null,
    "gete_duri()": "",
    "getw_au()": "<null>",
    "get_status()": -1,
    "gets_status()": null,
    "get_conid()": -1,
    "get_send_sock_port()": 0,
    "get_def('NO')": "",
    "get_defn('COUNT')": 7,
    "ifdef('EMPTY')": true,
    "ifndef('EMPTY')": false,
    "get_envn('NO')": 0,
  };
  expect(await site.evaluate(`[${Object.keys(calls).map((call) => `KSR.kx.${call}`)}]`)).toEqual(Object.values(calls));
});
