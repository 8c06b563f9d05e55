import type { LocationService } from "./location-service.ts";
import type { MemoryTable } from "./memory-table.ts";
import { module } from "./module.ts";
import { rpc } from "./rpc.ts";
import { LOCATION } from "./schema.ts";

function usualTable(service: LocationService): MemoryTable | undefined {
  return service.memoryTables.find(({ name }) => name === LOCATION.name);
}

export const usrloc = module.exports({
  rpc,
  gauges: {
    registered_users: {
      doc: "Addresses of record in memory, over all tables.",
      read() {
        return this.state.addressCount;
      },
    },
    location_users: {
      doc: "Addresses of record in the memory of the table `location`.",
      read() {
        return usualTable(this.state)?.addressCount ?? 0;
      },
    },
    location_contacts: {
      doc: "Their contacts.",
      read() {
        return usualTable(this.state)?.bindingCount ?? 0;
      },
    },
    location_expires: {
      doc: "Contacts of that table that have expired.",
      read() {
        return usualTable(this.state)?.expiredCount ?? 0;
      },
    },
  },
});
